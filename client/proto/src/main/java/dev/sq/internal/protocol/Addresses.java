package dev.sq.internal.protocol;

import java.net.URI;
import java.net.URISyntaxException;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The form of a node's address, which is as much as gRPC can connect to. */
public final class Addresses {
    public static final String RULE =
            "write host:port, as in 127.0.0.1:6060, with only letters, digits, dots and hyphens in the host";

    private static final Pattern FORM = Pattern.compile("([a-zA-Z0-9.-]{1,253}|\\[[\\p{XDigit}:.]+]):(\\d{1,5})");

    private Addresses() {}

    public static boolean isValid(String address) {
        Matcher parts = FORM.matcher(address);
        try {
            return parts.matches()
                    && Integer.parseInt(parts.group(2)) <= 65_535
                    && new URI("//" + address).getHost() != null;
        } catch (URISyntaxException e) {
            return false;
        }
    }
}
