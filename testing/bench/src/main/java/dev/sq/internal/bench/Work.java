package dev.sq.internal.bench;

import static dev.sq.internal.bench.Rounds.MEBIBYTE;

/** A number of messages, and the time that they took. */
record Work(long messages, double seconds) {
    static final Work NONE = new Work(0, 0);

    /** One part of a run, which is told what has been done before it. */
    interface Part {
        Work run(Work before) throws Exception;
    }

    /** Runs parts until together they have lasted long enough. */
    static Work lasting(double seconds, Part part) throws Exception {
        Work done = NONE;
        do {
            Work more = part.run(done);
            done = new Work(done.messages + more.messages, done.seconds + more.seconds);
        } while (done.seconds < seconds);
        return done;
    }

    double mebibytes(double bytesEach) {
        return messages * bytesEach / MEBIBYTE;
    }

    double mebibytesPerSecond(double bytesEach) {
        return mebibytes(bytesEach) / seconds;
    }
}
