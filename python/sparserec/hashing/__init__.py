"""Finite fields and hash families of proved independence."""
