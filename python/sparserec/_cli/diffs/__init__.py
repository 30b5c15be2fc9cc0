"""``sparserec diff`` and ``serve``: their options, the command behind ``--via``, and the report."""
