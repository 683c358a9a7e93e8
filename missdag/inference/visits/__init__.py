"""Rows that follow subjects, or one series, through time.

`tables` draws their gaps from the other visits: by `wide` if the visits are few, and otherwise by `long`,
whose `links` tie each row to the last few. `dropout` tells who left, and why.
"""
