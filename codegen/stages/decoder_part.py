from .decoder import decoder_part as decoder_part
