"""A small document in each text format, with much of what that format allows."""

SRT = """\
1
00:00:01,000 --> 00:00:04,000 X1:10 X2:90 Y1:5 Y2:9
{\\an8}Ein müder Mann spielt
Gitarre im Park,

2
00:00:04,100 --> 00:00:05,000
<i>während es</i>
<i>draußen regnet.</i>

3
00:00:05,500 --> 00:00:07,250
<i>- Ein Hund läuft.
- Eine <b>große</b> Frau lacht.</i>
"""

VTT = """\
WEBVTT
Language: de

NOTE ein Kommentar
über zwei Zeilen

STYLE
::cue { color: red }

anfang
00:01.000 --> 00:04.000 line:0 align:start
<v Jürgen>Salz &amp; Pfeffer für <c.gelb>die Suppe</c>

00:04.000 --> 00:05.000
und für den Salat.
"""

PO = """\
# Ein Kommentar
msgid ""
msgstr ""
"Content-Type: text/plain; charset=UTF-8\\n"
"Language: en\\n"

#: main.c:1
msgid "Schon übersetzt"
msgstr "Done before"

#. für Übersetzer
#, c-format
msgctxt "menü"
msgid "Ein Mann mit "
"%d \\"großen\\" Hunden\\n"
msgstr ""

#~ msgid "Veraltet"
#~ msgstr ""
"""

XLIFF_1 = """\
<?xml version="1.0" encoding="UTF-8"?>
<xliff version="1.2" xmlns="urn:oasis:names:tc:xliff:document:1.2">
<file source-language="de" datatype='plaintext' original="a.txt"><body>
  <trans-unit id="1">
    <source>Ein Mann &amp; <g id="1">seine Gitarre</g> für <x id="2"/> Leute</source>
    <note>Eine Notiz</note>
  </trans-unit>
  <trans-unit id="2"><source>Ein <bpt id="1">&lt;b></bpt>Hund<ept id="1">&lt;/b></ept> bellt</source
  ><target/></trans-unit>
  <trans-unit id="3"><source>Eins da. Zwei hier.</source><seg-source><mrk mtype="seg" mid="1">Eins da.</mrk
  > <mrk mtype="seg" mid="2">Zwei hier.</mrk></seg-source></trans-unit>
  <trans-unit id="4"><source>Fertig</source><target state="final">Done</target></trans-unit>
  <group translate="no"><trans-unit id="5"><source>Marke</source></trans-unit></group>
</body></file>
</xliff>
"""

XLIFF_2 = """\
<xliff xmlns="urn:oasis:names:tc:xliff:document:2.0" version="2.0" srcLang="de">
 <file id="f"><unit id="u">
  <segment><source>Ein <pc id="1">großer Hund</pc> sieht <mrk id="m" translate="no">Rex</mrk></source>
  </segment>
  <ignorable><source> </source></ignorable>
  <segment state="initial"><source><![CDATA[Salz & ]]><sc id="2"/>viel<ec startRef="2"/> Öl</source></segment>
 </unit></file>
</xliff>
"""

HTML = """\
<!DOCTYPE html>
<html lang=de><head><title>Hunde &amp; Katzen</title>
<style>p > a { content: "Hund" }</style><script>if (a<b) alert("<p>Hund")</script>
<body><!-- ein Kommentar -->
<nav><a href="/">Start</a> | <a href='/mehr?a=1&b=2'>Mehr dazu</a></nav>
<P class=x>Ein <b>kleiner
    Hund</b> läuft über <a href="gras.html" title='Das Gras'>das Gras</a> zu <code>rm -r</code>.
<p translate="no">Marke <span translate="yes">mit Wort</span>
<p>Ein <img src=a.png alt=Bild> für&nbsp;dich<br>Zweite Zeile
<pre>Hund  Katze</pre>
"""

MARKDOWN = """\
---
layout: Hunde
---
# Hunde im Park {#hunde}

> Ein **kleiner Hund** läuft über
> *das Gras* zum [roten Ball](ball.md "Der Ball") im `Wasser`.[^1]

1. [x] Ein Mann läuft, siehe [Karte].
   - Ein Kind spielt mit <kbd>Strg</kbd> und $a*b*c$ auf https://example.org/a_b_~c hier.

![Ein Hund](img/hund.png)

| Hund | Mann \\| Frau |
|---|---|
| Hund | _Hund_ |

```
if (Hund == 1) { return; }
```

<div align="center">
  Ein <i>Block</i>
</div>

[karte]: karte.md
[^1]: Fußnote
"""

JSON = """\
{
  // ein Kommentar
  "menü": {"öffnen": "Datei \\"{name}\\" öffnen", "zahl": 1.50, "bild": "img/a.png"},
  "liste": ["Erste Zeile.\\nZweite Zeile", null],
}
"""

SAMPLES = [
    ("srt", SRT),
    ("vtt", VTT),
    ("po", PO),
    ("xliff", XLIFF_1),
    ("xliff", XLIFF_2),
    ("html", HTML),
    ("markdown", MARKDOWN),
    ("json", JSON),
]
