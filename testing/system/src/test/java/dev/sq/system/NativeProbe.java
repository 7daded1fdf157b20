package dev.sq.system;

import java.security.KeyStore;
import javax.net.ssl.TrustManagerFactory;
import javax.net.ssl.X509TrustManager;

/** Runs inside the image, and uses each native library in a way that cannot fall back on Java. */
final class NativeProbe {
    private NativeProbe() {}

    public static void main(String[] arguments) throws Exception {
        call("com.github.luben.zstd.Zstd", "defaultCompressionLevel");
        call("org.xerial.snappy.Snappy", "getNativeLibraryVersion");
        call("net.jpountz.lz4.LZ4Factory", "nativeInstance");
        call("io.grpc.netty.shaded.io.netty.channel.epoll.Epoll", "ensureAvailability");
        call("io.grpc.netty.shaded.io.netty.handler.ssl.OpenSsl", "ensureAvailability");
        TrustManagerFactory trust = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
        trust.init((KeyStore) null);
        System.out.println(((X509TrustManager) trust.getTrustManagers()[0]).getAcceptedIssuers().length);
    }

    /** By name, since these are the product's dependencies only at run time. */
    private static void call(String type, String method) throws ReflectiveOperationException {
        Class.forName(type).getMethod(method).invoke(null);
    }
}
