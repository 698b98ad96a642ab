"""Support for editors: a language server and a syntax highlighter."""
