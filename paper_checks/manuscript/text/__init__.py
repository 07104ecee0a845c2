"""A manuscript's files as running text: formulas and words, in sentences, paragraphs and cells."""
