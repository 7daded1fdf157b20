package dev.sq.internal.deploy;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.zip.ZipEntry;
import java.util.zip.ZipOutputStream;

/** A Maven repository on loopback that notes each request. It has the local repository's plugins, and made-up jars. */
final class Mirror implements AutoCloseable {
    private static final Path LOCAL = Path.of(System.getProperty("localRepository"));

    private final Map<String, byte[]> madeUp = new ConcurrentHashMap<>();
    private final BlockingQueue<String> requests = new LinkedBlockingQueue<>();
    private final HttpServer server;

    Mirror() throws IOException {
        // Otherwise each of a thousand small answers waits for a delayed acknowledgement.
        System.setProperty("sun.net.httpserver.nodelay", "true");
        server = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0, "/", this::answer);
        server.start();
    }

    void add(String artifact) throws IOException {
        String path = "outside/%1$s/1/%1$s-1".formatted(artifact);
        madeUp.put(path + ".pom", """
                <project>
                  <modelVersion>4.0.0</modelVersion>
                  <groupId>outside</groupId><artifactId>%s</artifactId><version>1</version>
                </project>""".formatted(artifact).getBytes(UTF_8));
        madeUp.put(path + ".jar", jar(Map.of("name.txt", artifact.getBytes(UTF_8))));
    }

    static byte[] jar(Map<String, byte[]> entries) throws IOException {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try (ZipOutputStream jar = new ZipOutputStream(bytes)) {
            for (Map.Entry<String, byte[]> entry : entries.entrySet()) {
                jar.putNextEntry(new ZipEntry(entry.getKey()));
                jar.write(entry.getValue());
            }
        }
        return bytes.toByteArray();
    }

    String settings() {
        return """
                <settings><mirrors><mirror>
                  <id>test</id><mirrorOf>*</mirrorOf><url>http://127.0.0.1:%d/</url>
                </mirror></mirrors></settings>""".formatted(server.getAddress().getPort());
    }

    /** Those since the last call. */
    List<String> takeRequests() {
        List<String> taken = new ArrayList<>();
        requests.drainTo(taken);
        return taken;
    }

    private void answer(HttpExchange exchange) throws IOException {
        try (exchange) {
            String path = exchange.getRequestURI().getPath().substring(1);
            requests.add(path);
            String name = path.replaceFirst("\\.sha1$", "");
            if (!madeUp.containsKey(name) && !Files.isRegularFile(LOCAL.resolve(name))) {
                exchange.sendResponseHeaders(404, -1);
                return;
            }
            byte[] content = madeUp.containsKey(name) ? madeUp.get(name) : Files.readAllBytes(LOCAL.resolve(name));
            byte[] body = name.equals(path)
                    ? content
                    : HexFormat.of()
                            .formatHex(MessageDigest.getInstance("SHA-1").digest(content))
                            .getBytes(UTF_8);
            exchange.sendResponseHeaders(200, body.length);
            exchange.getResponseBody().write(body);
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException(e);
        }
    }

    @Override
    public void close() {
        server.stop(0);
    }
}
