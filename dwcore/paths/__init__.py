"""What a node gains where its blocks are paths: arc fixing, enumeration, and rank-1 cuts with limited memory."""
