#include "core/suggest.h"

#include "core/text.h"

#include <string.h>

enum { MOST_SUGGESTIONS = 4, LONGEST_LEAF = 64, MISSPELT = 1000 };

static const char *leaf_of(const char *key)
{
    const char *dot = strrchr(key, '.');
    return dot ? dot + 1 : key;
}

/* The last part of a key in lower case, with letters and digits only. */
static int letters_of(const char *key, char letters[LONGEST_LEAF])
{
    int length = 0;
    for (const char *c = leaf_of(key); *c && length < LONGEST_LEAF; c++)
        if (!strchr("-_ ", *c))
            letters[length++] = (char)(*c >= 'A' && *c <= 'Z' ? *c - 'A' + 'a' : *c);
    return length;
}

/* The longest run of letters that two leaves share, if it is most of the shorter one. That finds
 * other solvers' names for the same thing: "tolerance" and "ksp_rtol" for "rtol". */
static int shared_stem(const char *key, const char *known)
{
    char a[LONGEST_LEAF], b[LONGEST_LEAF];
    int m = letters_of(key, a), n = letters_of(known, b), longest = 0;
    for (int i = 0; i < m; i++)
        for (int j = 0; j < n; j++)
            for (int run = 0; i + run < m && j + run < n && a[i + run] == b[j + run];)
                if (++run > longest)
                    longest = run;
    return longest >= 3 && 4 * longest >= 3 * (m < n ? m : n) ? longest : 0;
}

/* Slips of the fingers change at most a third of the shorter name; a missing section counts as one
 * more. */
static int likeness(const char *key, const char *known)
{
    int whole = text_distance(key, known), leaf = text_distance(leaf_of(key), leaf_of(known));
    int typed = (int)strlen(leaf_of(key)), meant = (int)strlen(leaf_of(known));
    int slips = ((typed < meant ? typed : meant) + 1) / 3;
    if (whole <= slips || leaf <= slips)
        return MISSPELT - (whole <= leaf ? whole : leaf + 1);
    return shared_stem(key, known);
}

void suggest_keys(Message *advice, const char *key, const RekryOption *const *rows, int count)
{
    int best = 1, found = 0;
    for (int i = 0; i < count; i++)
        if (likeness(key, rows[i]->key) > best)
            best = likeness(key, rows[i]->key);
    for (int i = 0; i < count && found < MOST_SUGGESTIONS; i++)
        if (likeness(key, rows[i]->key) == best) {
            message_set(advice, REKRY_OK, "%s%s'%s'", found ? advice->text : "did you mean ",
                        found ? " or " : "", rows[i]->key);
            found++;
        }
    if (found)
        message_set(advice, REKRY_OK, "%s?", advice->text);
    else
        message_set(advice, REKRY_OK, "no key is like it, and `rekry options` lists them all");
}
