"""Inverses of polynomial matrices of any shape, and their control zeros.

They follow Latawiec and Hunek, "Inverses of polynomial matrices versus minimum variance control".
"""
