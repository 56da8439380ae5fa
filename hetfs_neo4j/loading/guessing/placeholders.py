"""Values that stand for a missing value. Loaded as keys, they would join rows that have nothing in common."""

import re

# What databases and spreadsheets write. No real thing has such a name, so these count in every column.
IN_ANY_COLUMN = re.compile(r"\\N|#N/A|<NA>|NULL")
# Also what people write. Not here: NA is Namibia, None may be a category, and Nan and Null are names.
IN_LINKS = re.compile(
    rf"{IN_ANY_COLUMN.pattern}|null|nan|NaN|-+|[–—]|\?+"
    r"|(?i:n/a|n\.a\.|unknown|not (available|applicable|given|specified|listed|set)"
    r"|[(\[<](none|null|unknown|missing|empty|blank|n/a|not (set|given)"
    r"|not? [\w ]*(listed|available|specified|found))[)\]>])"
)
IN_NUMBERS = re.compile(rf"{IN_LINKS.pattern}|(?i:na|nan|none|null)")
MAX_LENGTH = 60  # longer values are not matched against the patterns
NEGATIVE_MARKER = re.compile(r"[-−](1|9{2,4})(\.0)?")  # counts only where no other negative number occurs
