"""Reading a design: a saved plan, or the table of another tool."""
