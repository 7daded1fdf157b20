package dev.sq.internal.backup;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** The file {@code @store}, which names the object store that a data folder last used. */
public record StoreFile(Path dataFolder) {
    public Path path() {
        return dataFolder.resolve("@store");
    }

    /** Returns the store's URL, which is empty if the folder has used none. */
    public String read() throws IOException {
        return Files.isReadable(path()) ? new String(Files.readAllBytes(path()), UTF_8) : "";
    }

    public void write(String url) throws IOException {
        Files.writeString(path(), url);
    }
}
