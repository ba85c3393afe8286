"""What a reader of the report sees.

`sections.compose` turns published results into content, which `as_html` and `as_word` write.
Nothing here estimates, and nothing here sees a number that suppression hides.
"""
