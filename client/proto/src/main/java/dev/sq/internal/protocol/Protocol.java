package dev.sq.internal.protocol;

import io.grpc.Metadata;

/** Constants that the proto files state in their comments. */
public final class Protocol {
    /** The trailer that names a failed call's {@code ErrorReason}. */
    public static final Metadata.Key<String> ERROR_REASON =
            Metadata.Key.of("sq-error-reason", Metadata.ASCII_STRING_MARSHALLER);

    /** How many of a producer's latest batches a partition recognises when they are sent again. */
    public static final int REMEMBERED_BATCHES = 16;

    /** The names of SQ's own topics start with this. Listings leave them out unless they are asked for. */
    public static final String INTERNAL_TOPICS = "_sq.";

    /** The topic of requests to erase a subject from the lake. It may use a part of the disk's reserve. */
    public static final String FORGOTTEN_TOPIC = INTERNAL_TOPICS + "lake.forgotten";

    /** The registry keys of SQ's own state start with this. */
    public static final String INTERNAL_KEYS = "_sq/";

    /** The registry has each pipeline's definition under this and its name. */
    public static final String PIPELINE_DEFINITIONS = "_sq/pipelines/live/definitions/";

    /** The header in which a dead letter names the topic that its message came from. */
    public static final String DEAD_LETTER_ORIGIN = "sq.origin.topic";

    /** Unless a transform names a topic for its dead letters, they go to its own name and this. */
    public static final String DEAD_LETTERS_SUFFIX = ".dead-letters";

    /** The registry has the HTTP address of each process that answers queries under this. Every token may read it. */
    public static final String HTTP_ENDPOINTS = "_sq/lake/endpoints/";

    /** The most records that a subscription sends at once, unless one message is larger. */
    public static final int LARGE_PIECE_BYTES = 512 * 1024;

    public static final int MAX_HEADERS = 1000;

    /** A producer whose id has all these bits is not forgotten for being idle. */
    public static final long LASTING_PRODUCER_BITS = 0xffffL << 48;

    public static final int MAX_HEADER_KEY_BYTES = 65_535;

    /** What each header adds to the size of its message, besides its key and value. */
    public static final int HEADER_OVERHEAD_BYTES = 6;

    /** The header that carries a token, after {@link #BEARER}. */
    public static final Metadata.Key<String> AUTHORIZATION =
            Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER);

    public static final String BEARER = "Bearer ";

    /** The header in which a client says which program it is. */
    public static final Metadata.Key<String> CLIENT_ID =
            Metadata.Key.of("sq-client-id", Metadata.ASCII_STRING_MARSHALLER);

    /** The id of a client of the SDK that has been given none. */
    public static final String DEFAULT_CLIENT_ID = "sq-java";

    /** The id of SQ's own workers and commands. With an admin's token, it lets them change SQ's own state. */
    public static final String OWN_CLIENT_ID = "_sq";

    /** The id with which the HTTP API calls for others. */
    public static final String HTTP_CLIENT_ID = "sq-http";

    public static final String TOKEN_RULE = "a token has 1 to 512 printable ASCII characters, and no spaces";

    private static final int MAX_TOPIC_CHARACTERS = 249;

    private Protocol() {}

    /** This runs for every batch, where a regular expression showed in profiles. */
    public static boolean isTopicName(String name) {
        if (name.isEmpty() || name.length() > MAX_TOPIC_CHARACTERS || name.equals(".") || name.equals("..")) {
            return false;
        }
        for (int i = 0; i < name.length(); i++) {
            char each = name.charAt(i);
            if (each >= 0x80 || !(Character.isLetterOrDigit(each) || each == '.' || each == '_' || each == '-')) {
                return false;
            }
        }
        return true;
    }

    public static boolean isToken(String text) {
        return text.matches("[!-~]{1,512}");
    }
}
