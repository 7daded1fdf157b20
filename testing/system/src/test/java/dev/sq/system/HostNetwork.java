package dev.sq.system;

import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import org.junit.jupiter.api.extension.AfterAllCallback;
import org.junit.jupiter.api.extension.BeforeAllCallback;
import org.junit.jupiter.api.extension.ExtensionContext;

/**
 * The classes that have this extension take turns, across JVMs. Podman adds and removes network interfaces, and Chromium
 * fails its requests whenever it sees that.
 */
final class HostNetwork implements BeforeAllCallback, AfterAllCallback {
    private FileChannel turn;

    @Override
    public void beforeAll(ExtensionContext context) throws IOException {
        turn = FileChannel.open(Path.of("target/host-network.lock"), CREATE, WRITE);
        turn.lock();
    }

    @Override
    public void afterAll(ExtensionContext context) throws IOException {
        turn.close();
    }
}
