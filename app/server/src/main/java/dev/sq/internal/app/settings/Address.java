package dev.sq.internal.app.settings;

import dev.sq.internal.protocol.Addresses;
import java.io.IOException;
import java.net.InetSocketAddress;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** A host and a port. */
public record Address(String host, int port) {
    /** Reads {@code host:port}. */
    public static final class Reader implements ITypeConverter<Address> {
        @Override
        public Address convert(String text) {
            String address = text.strip();
            if (!Addresses.isValid(address)) {
                throw new TypeConversionException("'" + text + "' is not an address; " + Addresses.RULE);
            }
            int colon = address.lastIndexOf(':');
            return new Address(address.substring(0, colon), Integer.parseInt(address.substring(colon + 1)));
        }
    }

    public boolean isWildcard() {
        return host.equals("0.0.0.0") || host.equals("[::]");
    }

    public boolean isLoopback() {
        return host.matches("(?i)localhost|127\\.[\\d.]+|\\[::1]");
    }

    public InetSocketAddress resolve() throws IOException {
        InetSocketAddress resolved = new InetSocketAddress(host, port);
        if (resolved.isUnresolved()) {
            throw new IOException("cannot listen on " + this + ": the host is not known");
        }
        return resolved;
    }

    @Override
    public String toString() {
        return host + ":" + port;
    }
}
