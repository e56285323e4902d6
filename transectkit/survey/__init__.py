"""From tracks or mapped beds to the transect table."""
