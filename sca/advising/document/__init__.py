"""What the advice document says. The web page, Word and Excel are all written from one outline."""
