"""The headers of phone numbers and of notes for the crew.

Every word of a header must be known, so that "Internal notes" or "Phone PIN" stay in the office.
"""

import re
from functools import lru_cache

from ihrrp_jax.planner.cells.text import key_of, keys_of

_HEADERS = {
    "phone": """phone, telephone, tel, mobile, mob, cell, landline, contact number, contact no,
        telefon, tlf, tfn, tfno, telf, telefonnummer, rufnummer,
        handy, mobil, mobilfunk, festnetz, natel, téléphone, portable, teléfono, móvil, celular,
        cellulare, telefone, telemóvel, telefoon, mobiel, gsm, puhelin, puh, matkapuhelin,
        puhelinnumero, telefonszám, komórka, телефон, тел, τηλέφωνο, טלפון, هاتف, الهاتف,
        điện thoại, số điện thoại, telepon, โทรศัพท์, 電話, 電話番号, 携帯, 携帯電話, 携帯番号,
        电话, 联系电话, 手机, 電話號碼, 전화, 전화번호, 연락처""",
    "notes": """note, remark, comment, instruction, directions, bemerkung, anmerkung, hinweis,
        notiz, kommentar, anweisung, remarque, commentaire, consigne, observation, nota,
        observación, comentario, instrucción, indicaciones, osservazioni, istruzioni, commenti,
        annotazioni, observação, observações, obs, instruções, opmerking, notitie, instructie,
        bemærkning, bemærkninger, merknad, merknader, anteckning, anteckningar, kommentarer,
        huomautus, huomautukset, lisätiedot, uwagi, notatki, poznámka, poznámky, megjegyzés,
        observații, notlar, catatan, ghi chú, примечание, примечания, комментарий, примітки,
        σημειώσεις, παρατηρήσεις, הערות, ملاحظات, หมายเหตุ, 備考, メモ, 注意事項, 特記事項, 备注,
        備註, 비고, 메모""",
}
_WHOSE = """site, on site, customer, client, contact, delivery, kunden, kunde, kontakt, vor ort,
    ansprechpartner, du, de, di, del, cliente, contacto, klant"""
_BESIDE = {
    "phone": f"""{_WHOSE}, number, no, nr, n, num, nummer, numéro, main, primary, secondary, alt,
        alternative, other, home, work, office, business, store, daytime, fixe, fijo, fisso""",
    "notes": f"""{_WHOSE}, crew, driver, technician, tech, engineer, visit, service, job, stop,
        route, special, general, additional, other, for, to, the, and, fahrer, techniker, liefer,
        für, chauffeur, livraison, pour, entrega, consegna""",
}
DETAIL_ROLES = tuple(_HEADERS)


def _pattern(role: str) -> re.Pattern[str]:
    own, beside = ("|".join(sorted(keys_of(words[role]))) for words in (_HEADERS, _BESIDE))
    plural = "(?:s|e|en|es)?"
    return re.compile(rf"(?:(?:{beside})s?){{0,3}}(?:{own}){plural}(?:{beside}|{own}|s|\d){{0,4}}")


_PATTERNS = {role: _pattern(role) for role in DETAIL_ROLES}


@lru_cache(maxsize=4096)
def detail_role(header: str) -> str | None:
    """The role that a header such as "Tel. 2", "Mobile no" or "Notes for the driver" names."""
    key = key_of(header)
    return next((role for role, pattern in _PATTERNS.items() if pattern.fullmatch(key)), None)
