package dev.sq.internal.io.real;

/** What a store does where those that speak the S3 protocol differ. {@link S3Probe} finds it out. */
record S3Features(Guard guard, UploadListing uploadListing) {
    /** What keeps a write from replacing an object. */
    enum Guard {
        /** The store enforces {@code If-None-Match: *}. */
        CONDITION,
        /** Every write is a multipart upload, which aborts its rivals and then looks the key up. */
        ABORT_RIVALS,
        /** A write looks its key up first, which leaves a moment in which another can come between. */
        LOOK_UP
    }

    /** How unfinished uploads can be found. */
    enum UploadListing {
        BY_PREFIX,
        /** Only a listing without a prefix has them, as in MinIO. */
        WHOLE_BUCKET,
        NONE
    }

    /** For the log. */
    String describe() {
        String writes = switch (guard) {
            case CONDITION -> "enforces If-None-Match";
            case ABORT_RIVALS ->
                "does not enforce If-None-Match, so a write first aborts rival uploads and looks its key up";
            case LOOK_UP -> "does not enforce If-None-Match, so a write first looks its key up";
        };
        String uploads = switch (uploadListing) {
            case BY_PREFIX -> "lists unfinished uploads by prefix";
            case WHOLE_BUCKET -> "lists unfinished uploads only for the whole bucket";
            case NONE -> "does not list unfinished uploads, so give the bucket a lifecycle rule that aborts them";
        };
        return writes + "; it " + uploads;
    }
}
