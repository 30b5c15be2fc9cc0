"""``sparserec bisect``.

`runner` runs the user's command and judges each run, `journal` remembers the runs, and `report`
puts them into words. Beneath `runner`, `capture` reads what the command prints, and `processes`
starts and stops it, with the help of `signals`, `family` and `tty`.
"""
