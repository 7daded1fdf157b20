package dev.sq.internal.bench;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;

/** Other programs, run to their end. */
final class Programs {
    private Programs() {}

    /** Returns what it printed, and throws that if it fails. */
    static String run(ProcessBuilder command) throws IOException, InterruptedException {
        Process process = command.redirectErrorStream(true).start();
        String output = new String(process.getInputStream().readAllBytes(), UTF_8);
        if (process.waitFor() != 0) {
            throw new IOException(command.command().getFirst() + " failed: " + output);
        }
        return output;
    }
}
