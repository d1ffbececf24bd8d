"""Tables of numbers, as spreadsheets save and open them."""
