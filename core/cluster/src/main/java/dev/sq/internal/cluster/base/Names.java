package dev.sq.internal.cluster.base;

import dev.sq.internal.protocol.Protocol;

/** The names that users may give. They become folders, object keys and log lines, so they are kept plain. */
public final class Names {
    private static final int MAX_LENGTH = 249;
    private static final int MAX_QUOTED = 40;

    private Names() {}

    public static String checkTopic(String name) throws RequestException {
        if (!Protocol.isTopicName(name)) {
            throw RequestException.invalid(describe("topic", name) + "; a name has 1 to " + MAX_LENGTH
                    + " letters, digits, dots, underscores and hyphens, and is not \".\" or \"..\"");
        }
        return name;
    }

    /** For groups and their members, which Kafka clients name freely. */
    public static String checkText(String kind, String name) throws RequestException {
        if (name.isEmpty() || name.length() > MAX_LENGTH || name.chars().anyMatch(Character::isISOControl)) {
            throw RequestException.invalid(describe(kind, name) + "; a name has 1 to " + MAX_LENGTH
                    + " characters, and no control characters");
        }
        return name;
    }

    private static String describe(String kind, String name) {
        if (name.isEmpty()) {
            return "the " + kind + " name is empty";
        }
        if (name.length() > MAX_LENGTH) {
            return "the " + kind + " name is too long (" + name.length() + " characters)";
        }
        String shown = name.length() > MAX_QUOTED ? name.substring(0, MAX_QUOTED) + "..." : name;
        return "\"" + shown.replaceAll("\\p{Cc}", "?") + "\" is not a valid " + kind + " name";
    }
}
