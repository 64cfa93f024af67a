"""The colours of the page and its pictures."""

INK, MUTED, RULE = "#1c2733", "#5c6b7a", "#dde3e9"
FORECAST, WORN = "#1f64b0", "#c8402f"
# They differ in lightness as well as hue, for print and for colour-blind readers.
STATE_FILLS = {
    "learning": "#e9edf1",
    "healthy": "#e2f3e6",
    "unknown": "#ddd3f2",
    "faulty": "#ffe7a8",
    "critical": "#f3b3ab",
}

STATE_BARS = {
    "learning": "#cdd5dd",
    "healthy": "#9fd3ac",
    "unknown": "#a994d9",
    "faulty": "#f0b429",
    "critical": WORN,
}

STYLE = f"""
:root {{ --ink: {INK}; --muted: {MUTED}; --rule: {RULE}; --worn: {WORN};
  {"; ".join(f"--{state}: {fill}" for state, fill in STATE_FILLS.items())} }}
body {{ margin: 0; color: {INK}; background: #fff; font: 15px/1.5 system-ui, sans-serif;
  print-color-adjust: exact; -webkit-print-color-adjust: exact }}
main {{ max-width: 960px; margin: 0 auto; padding: 28px 20px }}
h1, h2, p {{ overflow-wrap: anywhere }}
h1 {{ font-size: 26px; line-height: 1.2; margin: 0 0 4px }}
h2 {{ font-size: 20px; margin: 40px 0 8px; padding-top: 14px; border-top: 2px solid {INK} }}
h3 {{ font-size: 15px; margin: 22px 0 2px }}
h2, h3 {{ break-after: avoid }}
p {{ margin: 6px 0 }}
a {{ color: {FORECAST} }}
svg {{ display: block; width: 100%; height: auto }}
.summary {{ margin-top: 18px; padding: 12px 20px; background: #f4f7fa; border-radius: 6px }}
.lead {{ font-size: 18px; font-weight: 600 }}
.caption, footer {{ color: {MUTED}; font-size: 13px; margin: 0 0 6px }}
.note {{ padding-left: 10px; border-left: 3px solid #e0a410; font-size: 14px }}
.panel {{ break-inside: avoid; min-width: 0 }}
.beside {{ display: grid; gap: 0 36px;
  grid-template-columns: repeat(auto-fill, minmax(330px, 1fr)) }}
.scroll {{ overflow-x: auto; margin: 6px 0 }}
table {{ border-collapse: collapse; width: 100%; font-size: 13.5px }}
th, td {{ padding: 4px 12px 4px 0; text-align: left; vertical-align: top;
  border-bottom: 1px solid {RULE} }}
th {{ color: {MUTED}; font-weight: 600; vertical-align: bottom }}
.number {{ text-align: right; font-variant-numeric: tabular-nums }}
.terms td:first-child, td.number {{ white-space: nowrap }}
.badge {{ padding: 1px 9px; border-radius: 10px; font-weight: 600; background: {RULE} }}
details {{ margin-top: 18px }}
summary {{ cursor: pointer; font-weight: 600 }}
footer {{ margin-top: 40px }}
.narrow {{ display: none }}
@media screen and (max-width: 700px) {{
  .wide, .scroll thead {{ display: none }}
  .narrow {{ display: block; max-width: 440px }}
  .summary {{ padding: 8px 12px }}
  .scroll tr {{ display: flex; flex-wrap: wrap; gap: 0 14px; padding: 6px 0;
    border-bottom: 1px solid {RULE} }}
  .scroll td {{ padding: 1px 0; border: 0; min-width: 0; overflow-wrap: anywhere }}
  .scroll td:empty {{ display: none }}
  .scroll td[data-title]:not(:first-child)::before {{ content: attr(data-title) " ";
    color: {MUTED} }}
}}
""" + "".join(f".{state} {{ background: {fill} }}\n" for state, fill in STATE_FILLS.items())
