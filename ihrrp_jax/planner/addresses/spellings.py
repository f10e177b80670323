"""The ways in which people spell the name of a street or a town.

A spelling is a name's words with nothing between them, so "Land-Str." and "Landstr" are the same.
"""

import re
import unicodedata
from functools import lru_cache
from itertools import islice, product

from ihrrp_jax.planner.cells.text import set_of

WORD = re.compile(r"[^\W\d_]+|\d+")
ORDINAL = re.compile(r"(\d+)(?:st|nd|rd|th|er|eme)\b")
_NAME_WORD = re.compile(f"{ORDINAL.pattern}|{WORD.pattern}")
_LETTERS = {"ø": "o", "æ": "ae", "œ": "oe", "ł": "l", "đ": "d", "ı": "i", "þ": "th", "ð": "d"}
_PLAIN = str.maketrans(_LETTERS | dict.fromkeys("‐‑‒–—−", "-") | dict.fromkeys("\n\r\t|", ","))
_WRITTEN_OUT = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})
# Words that stand for each other. Those of the first list may also end a longer word.
_ENDINGS = """strasse str, gasse gass g, weg w, platz pl, straat str, laan ln, plein pl, gracht gr,
    gatan gata gate gt g, vagen vag v, veien vegen vei veg vn, gade g, vej v, katu k, tie t,
    kuja kj"""
_WORDS = """strasse str st, street st str, road rd, avenue ave av aven avn, boulevard bd blvd boul
    bld bvd bvld, drive dr, lane ln, place pl, square sq, court ct, crescent cres, terrace terr ter
    tce, close cl, gardens gdns, highway hwy, parkway pkwy, circle cir, mount mt, rue r, route rte
    rt, chemin ch chem, impasse imp, allee all, quai qu, faubourg fbg fg, passage pass, promenade
    prom, escalier esc, via v, viale vle, piazza pza pzza, corso cso, calle c cl, carrer c, avenida
    av avda, plaza pza pl, paseo po, rua r, praca pc, travessa tv, ulica ul, aleja al,
    sankt st skt, saint st, sint st, sainte ste, san s, santa sta, doktor dr, doctor dr, docteur dr,
    professor prof, general gen gal, prince pce, princesse pcesse psse pesse, burgermeister bgm,
    pfarrer pfr, north n, south s, east e, west w, northeast ne, northwest nw, southeast se,
    southwest sw, first 1st, second 2nd, third 3rd, fourth 4th, fifth 5th, ier 1er premier, und u,
    pohjoinen pohj, etelainen et etel, itainen it, lantinen lant"""
PARTICLES = set_of(
    "de du des d la le l les del della dei di da do dos das el the of im in am an auf der den dem "
    "zum zur beim und and ulica"
)
_MOST_SPELLINGS = 60


def _families(listed: str) -> list[list[str]]:
    return [family.split() for family in listed.split(",")]


def _by_word(families: list[list[str]]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for family in families:
        for word in (word for word in family if len(word) > 1 or word in "nsew"):
            found.setdefault(word, []).extend(family)
    return found


_ENDING_FOR, _WORD_FOR = _by_word(_families(_ENDINGS)), _by_word(_families(f"{_ENDINGS},{_WORDS}"))
_ENDING = re.compile(f"(.{{2,}}?)({'|'.join(end for end in _ENDING_FOR if len(end) > 2)})")
KIND_WORDS = frozenset(word for family in _WORD_FOR.values() for word in family)


def folded(text: str) -> str:
    """Text in lower case, without accents, and with commas for its line breaks."""
    text = text.casefold()
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(char for char in letters if unicodedata.category(char) not in ("Mn", "Cf"))
    return text.translate(_PLAIN)


def joined(text: str) -> str:
    """The spelling of a text just as it is."""
    return "".join(WORD.findall(folded(text)))


@lru_cache(maxsize=2**16)
def forms_of(word: str) -> tuple[str, ...]:
    """A word, and how else it is written."""
    forms = _WORD_FOR.get(word, [])
    if not forms and (parts := _ENDING.fullmatch(word)):
        forms = [parts[1] + ending for ending in _ENDING_FOR[parts[2]]]
    return tuple(dict.fromkeys([word, *forms, *ORDINAL.findall(word)]))


def spellings_of(name: str, *, has_particles: bool = True) -> set[str]:
    """With umlauts lost or written out, and with words shortened or written out."""
    name = unicodedata.normalize("NFC", name).casefold()
    texts = {name, name.translate(_WRITTEN_OUT), re.sub(r"\b([aou])e", r"\1", name)}
    texts.add(re.sub(r"(?<![aeq])([aou])e(?=[^\W\d]{2})", r"\1", name))
    found: set[str] = set()
    for text in texts:
        words = [word[0] for word in _NAME_WORD.finditer(folded(text))]
        words = [w for w in words if has_particles or w not in PARTICLES]
        found.update(map("".join, islice(product(*map(forms_of, words)), _MOST_SPELLINGS)))
    return found - {""}
