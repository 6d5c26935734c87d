"""Changes a patch's text as a careful person would: only the characters that the change concerns.

YAML libraries that keep comments write the whole file anew, and alter spacing, quotes and indentation.
So PyYAML only says where each value stands, and the new text is spliced in there.
"""
