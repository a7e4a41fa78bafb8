/* The report's style sheet, for light and for dark screens. */
#ifndef REPORT_STYLE_H
#define REPORT_STYLE_H

static const char style[] =
    ":root{color-scheme:light dark;--page:#f4f5f7;--card:#fff;--ink:#1c2430;--soft:#5d6878;"
    "--rule:#e3e6eb;--main:#2563c9;--second:#d9791a;--good:#18794e;--bad:#c62f2f}\n"
    "@media(prefers-color-scheme:dark){:root{--page:#12161c;--card:#1b212a;--ink:#e6e9ee;"
    "--soft:#9aa5b4;--rule:#2e3744;--main:#6ea3f7;--second:#f0a353;--good:#4cc38a;--bad:#f47272}}\n"
    "body{margin:0 auto;max-width:1100px;padding:24px 20px;background:var(--page);color:var(--ink);"
    "font:15px/1.45 system-ui,sans-serif;overflow-wrap:anywhere}\n"
    "h1{margin:0;font-size:28px}h2{margin:0 0 8px;font-size:15px}p{margin:4px "
    "0;color:var(--soft)}\n"
    "h1 span{margin-left:8px;padding:2px 12px;border:1.5px solid;border-radius:14px;font-size:14px;"
    "vertical-align:5px;color:var(--good)}h1 .failed,p.failed{color:var(--bad)}\n"
    "h2 small{margin-left:10px;font-size:13px;font-weight:400;color:var(--soft)}\n"
    "main,dl{display:grid;gap:14px;margin:14px 0}main{grid-template-columns:1fr 1fr}\n"
    "dl{grid-template-columns:repeat(auto-fit,minmax(140px,1fr))}\n"
    "section,dl div{min-width:0;padding:12px 18px;background:var(--card);"
    "border:1px solid "
    "var(--rule);border-radius:10px}.wide,section:last-child:nth-child(even){grid-column:1/-1}\n"
    "@media(max-width:760px){main{grid-template-columns:1fr}}\n"
    "dl "
    "div{padding-right:4px}dt{font-size:13px;color:var(--soft)}dd{margin:0;font-size:23px;font-"
    "weight:600}\n"
    "svg{display:block;width:100%;overflow:visible}text{font-size:12px;fill:var(--soft);text-"
    "anchor:middle}"
    "tspan{font-size:9px}.end{text-anchor:end}.start{text-anchor:start}\n"
    ".grid{stroke:var(--rule)}.axis{stroke:var(--soft)}.main{fill:var(--main)}"
    "svg .failed{fill:var(--bad)}circle{opacity:.75}.refresh{fill:var(--good);opacity:1}\n"
    ".fold{fill:var(--bad);stroke:var(--bad);stroke-width:4;opacity:1}\n"
    ".line,.limit{fill:none;stroke:var(--main);stroke-width:1.6;stroke-linejoin:round;"
    "stroke-linecap:round}.limit{stroke:var(--second)}\n"
    ".scroll{max-height:340px;overflow:auto}table{width:100%;border-collapse:collapse;"
    "font-size:13px}td,th{padding:3px 12px 3px 0;text-align:left;vertical-align:top;"
    "border-top:1px solid var(--rule)}th{font-weight:400;color:var(--soft);white-space:nowrap}\n";

#endif
