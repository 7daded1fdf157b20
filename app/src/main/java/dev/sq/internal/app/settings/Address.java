package dev.sq.internal.app.settings;

import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** A host and a port. */
public record Address(String host, int port) {
    private static final Pattern FORM = Pattern.compile("([\\w.-]+|\\[[\\p{XDigit}:.]+]):(\\d{1,5})");

    /** Reads {@code host:port}. */
    public static final class Reader implements ITypeConverter<Address> {
        @Override
        public Address convert(String text) {
            Matcher parts = FORM.matcher(text.strip());
            if (!parts.matches() || Integer.parseInt(parts.group(2)) > 65_535) {
                throw new TypeConversionException(
                        "'" + text + "' is not an address; write host:port, as in 127.0.0.1:6060");
            }
            return new Address(parts.group(1), Integer.parseInt(parts.group(2)));
        }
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
