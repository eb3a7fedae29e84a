"""From bytes to checked series: decoding, tables, numbers, dates and gaps."""
