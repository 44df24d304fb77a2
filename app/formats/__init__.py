"""The files that traders have, and the files that markets take."""
