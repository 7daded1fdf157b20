package dev.sq.rhai.internal.syntax;

import java.util.Set;

/** Which words can be names. */
public final class Words {
    static final int MAX_LENGTH = 255;

    /** Reserved words that are called as functions. */
    static final Set<String> FUNCTIONS =
            Set.of("print", "debug", "type_of", "eval", "Fn", "call", "curry", "is_def_var", "is_def_fn", "is_shared");

    /** Those that can be called as methods too. */
    static final Set<String> METHODS = Set.of("type_of", "call", "curry", "is_shared");

    private static final Set<String> KEYWORDS =
            Set.of(("true false let const if else switch do while until loop for in continue break "
                            + "return throw try catch fn private this import export as var static shared is goto match case public protected new use with "
                            + "module package super spawn thread go sync async await yield default void null nil")
                    .split(" "));

    private Words() {}

    static boolean isReserved(String word) {
        return KEYWORDS.contains(word) || FUNCTIONS.contains(word);
    }

    /** Whether a script can call a function of this name. */
    public static boolean isFunctionName(String word) {
        return isWellFormed(word) && !KEYWORDS.contains(word);
    }

    /** Letters, digits and underscores, with a letter before the first digit. */
    static boolean isWellFormed(String word) {
        int first = 0;
        while (first < word.length() && word.charAt(first) == '_') {
            first++;
        }
        return first < word.length()
                && !isDigit(word.charAt(first))
                && word.chars().allMatch(Words::isWordPart);
    }

    static boolean isWordPart(int character) {
        return character == '_' || (character > 0 && character < 128 && Character.isLetterOrDigit(character));
    }

    static boolean isDigit(int character) {
        return character >= '0' && character <= '9';
    }
}
