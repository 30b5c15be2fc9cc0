"""The commands for logs and other large files. Reading a file needs the extra ``arrow``."""
