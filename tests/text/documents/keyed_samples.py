"""A small document in each format whose messages or verses have keys, with much of what it allows."""

ANDROID = r"""<?xml version="1.0" encoding="utf-8"?>
<!-- ein Kommentar -->
<resources xmlns:xliff="urn:oasis:names:tc:xliff:document:1.2" xmlns:tools="http://schemas.android.com/tools">
    <string name="app" translatable="false">Hundeschule</string>
    <string name="build" tools:ignore="MissingTranslation">Erster Bau</string>
    <string name="same">@string/app</string>
    <string name="quote">Wie geht\'s, \"Jürgen\"?\nSalz &amp; Öl</string>
    <string name="padded">"  zwei  Lücken "</string>
    <string name="long">
        Ein <b>kleiner</b>
        Hund für <xliff:g id="name" example="Rex">%1$s</xliff:g>
    </string>
    <string name="link"><![CDATA[Zur <i>Karte</i> & zurück]]></string>
    <string name="site">Hallo %s, <a href="https://example.org/a%20b">mehr hier</a></string>
    <plurals name="dogs">
        <item quantity="one">Ein Hund</item>
        <item quantity="other">%d Hunde</item>
    </plurals>
    <string-array name="sizes">
        <item>klein</item>
        <item>@string/app</item>
    </string-array>
    <color name="red">#f00</color>
</resources>
"""

RAILS = """\
# ein Kommentar
---
de:
  base: &base
    title: &title Große Hunde  # noch einer
    quoted: 'Wie geht''s, %{name}?'
    escaped: "Erste Zeile.\\nZweite \\u00d6de"
  page:
    <<: *base
    again: *title
    literal: |
      Obere Zeile.
      Zweite Zeile.
    folded: >-
      Ein langer
      Satz.

      Noch einer.

    sizes: [klein, sehr groß]
  dogs:
    one: ein Hund
    other: "%{count} Hunde"
  date:
    formats:
      long: "%e. %B %Y um %H Uhr"
    order: [day, month]
    first: :monday
    day_names:
    -
    - Montag
  limit: 3
  shown: true
"""

SYMFONY = """\
menu.open: Datei öffnen
"Ein Satz": Hallo %name%
answer:
    yes: Yes
apples: '{0} Keine Äpfel|]0,Inf[ Viele Äpfel'
dogs: ein Hund|%count% Hunde
"""

FLUENT = """\
### ein Kommentar

-brand = Hundeschule
    .gender = feminine
# für Übersetzer
hello = Hallo { $name }, hier ist { -brand }
button =
    .label = Datei öffnen
    .accesskey = D
long =
    Ein müder Mann spielt
    im Park mit { hello }.

    Noch ein Absatz {"{"}.
dogs = Du hast { $count ->
        [0] keinen Hund
        [one] einen Hund
       *[other] { NUMBER($count, minimumFractionDigits: 2) } Hunde
    } hier.
who = { -brand.gender ->
    [feminine] Sie läuft
   *[other] Es läuft
}
"""

PROPERTIES = r"""# ein Kommentar \
open = Datei öffnen
! noch einer
long\ key:Ein langer \
    Satz mit \u00d6l\nZweite Zeile
spaced   Wie geht's?
greeting=Wie geht''s, {0}?
dogs=Es gibt {0,choice,0#keinen Hund|1<{0} Hunde} hier
open.accesskey=d
empty
"""

STRINGS = r"""/* ein "Kommentar" = "hier"; */
"open" = "Datei öffnen"; // noch einer
"quote"="Ein \"großer\" Hund\nmit \U00d6l";
bare = Wort;
"Nur ein Schlüssel";
"dogs" = "%@ hat %ld Hunde";
"""

USFM = r"""\id MRK eine Probe
\h Markus
\toc3 Mrk
\ip Ein Vorwort für \bk das Buch\bk*.
\c 1
\s1 Der Anfang
\r (\ref Jesaja 40:3|ISA 40:3\ref*)
\p \v 1 Ein Mann\f + \fr 1:1 \ft Oder \fqa ein Mensch\f* sagt: \wj Hört \+nd ihn\+nd*.\wj*\x - \xt Jes 4:1\x*
\v 2-3 Eine Stimme ruft laut,
\b
\q1 bereitet den \w Weg|strong="G3598"\w* vor,
\q2 macht ihn gerade.
\s1 Mitten im Vers
\p Dann ging er.
\q1
\v 4 \qt-s |who="Er"\*Kommt her\qt-e\* \fig Ein Bild|src="a.jpg" ref="1:4"\fig*
\v 5
"""

KEYED_SAMPLES = [
    ("android", ANDROID),
    ("yaml", RAILS),
    ("yaml", SYMFONY),
    ("fluent", FLUENT),
    ("properties", PROPERTIES),
    ("strings", STRINGS),
    ("usfm", USFM),
]
