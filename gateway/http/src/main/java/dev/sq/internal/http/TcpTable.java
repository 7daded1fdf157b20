package dev.sq.internal.http;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;

/** The clients whose connections to one port are open in both directions, as Linux lists them. */
final class TcpTable {
    private static final List<Path> FILES = List.of(Path.of("/proc/net/tcp"), Path.of("/proc/net/tcp6"));
    private static final String ESTABLISHED = "01";
    private static final String LISTENING = "0A";

    private TcpTable() {}

    /** Returns nothing on a system that has no such table, or whose table does not even show the listener. */
    static Optional<Set<InetSocketAddress>> clientsOf(int port) {
        String suffix = ":%04X ".formatted(port);
        Set<InetSocketAddress> clients = new HashSet<>();
        boolean showsListener = false;
        for (Path file : FILES.stream().filter(Files::exists).toList()) {
            try (Stream<String> lines = Files.lines(file)) {
                for (String line : lines.filter(each -> each.contains(suffix)).toList()) {
                    // A number, the local address, the remote address, the state, and more.
                    String[] fields = line.strip().split(" +", 5);
                    if ((fields[1] + " ").endsWith(suffix)) {
                        showsListener |= fields[3].equals(LISTENING);
                        if (fields[3].equals(ESTABLISHED)) {
                            clients.add(addressOf(fields[2]));
                        }
                    }
                }
            } catch (IOException | UncheckedIOException unreadable) {
                return Optional.empty();
            }
        }
        return showsListener ? Optional.of(clients) : Optional.empty();
    }

    /** An address is written in hexadecimal words of 32 bits, each in the processor's own byte order. */
    private static InetSocketAddress addressOf(String text) throws IOException {
        int colon = text.indexOf(':');
        ByteBuffer address = ByteBuffer.allocate(colon / 2).order(ByteOrder.nativeOrder());
        for (int at = 0; at < colon; at += 8) {
            address.putInt(Integer.parseUnsignedInt(text, at, at + 8, 16));
        }
        return new InetSocketAddress(
                InetAddress.getByAddress(address.array()), Integer.parseInt(text.substring(colon + 1), 16));
    }
}
