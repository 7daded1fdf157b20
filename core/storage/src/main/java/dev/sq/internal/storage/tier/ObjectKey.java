package dev.sq.internal.storage.tier;

import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * The name of a shipped segment: {@code {cluster}/{topic}/{partition}/{base offset}-{last offset}.sqseg}.
 *
 * @param endOffset one past the last offset
 */
public record ObjectKey(String clusterId, String topic, int partition, long baseOffset, long endOffset) {
    private static final String NUMBER = "(0|[1-9][0-9]{0,17})";
    private static final Pattern KEY =
            Pattern.compile("([^/]+)/([^/]+)/(0|[1-9][0-9]{0,8})/" + NUMBER + "-" + NUMBER + "\\.sqseg");

    /** Returns nothing for a key that is not SQ's. Such objects are never touched. */
    public static Optional<ObjectKey> parse(String key) {
        Matcher parts = KEY.matcher(key);
        return parts.matches()
                ? Optional.of(new ObjectKey(
                        parts.group(1),
                        parts.group(2),
                        Integer.parseInt(parts.group(3)),
                        Long.parseLong(parts.group(4)),
                        Long.parseLong(parts.group(5)) + 1))
                : Optional.empty();
    }

    @Override
    public String toString() {
        return clusterId + "/" + topic + "/" + partition + "/" + baseOffset + "-" + (endOffset - 1) + ".sqseg";
    }
}
