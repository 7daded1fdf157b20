package dev.sq.system;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import java.io.IOException;
import java.io.InputStream;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.URI;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;

/**
 * Stands in front of nodes on loopback, so that one can be cut off from its peers while clients still reach it. Nodes and
 * clients use the same address, so a peer is told by what it sends first: the name of the service, and its own address.
 */
final class PeerLinks implements AutoCloseable {
    private static final int OPENING_CHARS = 4096;

    private final List<String> addresses = new CopyOnWriteArrayList<>();
    private final List<AutoCloseable> open = new CopyOnWriteArrayList<>();
    private volatile String isolated = "nobody";

    /** Returns the address that the node at {@code target} is to advertise. */
    String inFrontOf(String target) throws IOException {
        String address = Fixtures.freeAddress();
        ServerSocket server = new ServerSocket(portOf(address), 50, InetAddress.getLoopbackAddress());
        open.add(server);
        addresses.add(address);
        Thread.startVirtualThread(() -> {
            while (!server.isClosed()) {
                try {
                    Socket caller = server.accept();
                    open.add(caller);
                    Thread.startVirtualThread(() -> relay(caller, address, target));
                } catch (IOException closed) {
                    return;
                }
            }
        });
        return address;
    }

    /** From now on, drops all that this node and its peers send each other. */
    void isolate(String advertised) {
        isolated = advertised;
    }

    private void relay(Socket caller, String address, String target) {
        try (caller;
                Socket node = new Socket(InetAddress.getLoopbackAddress(), portOf(target))) {
            caller.setTcpNoDelay(true);
            node.setTcpNoDelay(true);
            Thread.startVirtualThread(() -> {
                try (caller) {
                    node.getInputStream().transferTo(caller.getOutputStream());
                } catch (IOException closed) {
                    // Either end has gone, and the other is told by the close.
                }
            });
            InputStream in = caller.getInputStream();
            StringBuilder opening = new StringBuilder();
            byte[] bytes = new byte[16 * 1024];
            for (int count = in.read(bytes); count > 0; count = in.read(bytes)) {
                if (opening.length() < OPENING_CHARS) {
                    opening.append(new String(bytes, 0, count, ISO_8859_1));
                }
                if (!isCut(opening.toString(), address)) {
                    node.getOutputStream().write(bytes, 0, count);
                }
            }
        } catch (IOException closed) {
            // The same.
        }
    }

    private boolean isCut(String opening, String receiver) {
        String sender = addresses.stream()
                .filter(address -> !address.equals(receiver) && opening.contains(address))
                .min(Comparator.comparingInt(opening::indexOf))
                .orElse("");
        return opening.contains("ClusterService") && (receiver.equals(isolated) || sender.equals(isolated));
    }

    private static int portOf(String address) {
        return URI.create("//" + address).getPort();
    }

    @Override
    public void close() throws Exception {
        for (AutoCloseable each : open) {
            each.close();
        }
    }
}
