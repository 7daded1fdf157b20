package dev.sq.system;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.stream.Collectors.joining;

import com.sun.net.httpserver.Headers;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import dev.sq.internal.io.real.S3ObjectStore;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.URLDecoder;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.UUID;
import java.util.function.Function;

/** One bucket in memory, on loopback, that departs from Amazon's S3 as another provider does. It checks no signatures. */
final class MockS3 implements AutoCloseable {
    static final String BUCKET = "bucket";

    enum Dialect {
        /** Ignores {@code If-None-Match} on a write, and answers the DELETE of a missing key with 404. */
        GOOGLE,
        /** Answers {@code If-None-Match} on a write with 501. */
        BACKBLAZE,
        /** Enforces {@code If-None-Match} on a PUT, and ignores it at the end of a multipart upload. */
        GUARDS_ONLY_PUT,
        /** Ignores {@code If-None-Match}, and cannot list uploads. */
        MINIMAL
    }

    record Request(String method, String key, Map<String, String> query, Headers headers) {
        boolean makesAnObject() {
            return method.equals(query.containsKey("uploadId") ? "POST" : "PUT");
        }
    }

    @SuppressWarnings("ArrayRecordComponent") // It is never compared.
    record Answer(int status, byte[] body) {
        static Answer error(int status, String code) {
            return new Answer(status, ("<Error><Code>" + code + "</Code></Error>").getBytes(UTF_8));
        }

        static Answer xml(String root, String content) {
            return new Answer(200, "<%1$s>%2$s</%1$s>".formatted(root, content).getBytes(UTF_8));
        }

        static Answer empty(int status) {
            return new Answer(status, new byte[0]);
        }
    }

    private record Upload(String key, ByteArrayOutputStream content) {}

    private final Dialect dialect;
    private final HttpServer server;
    private final Map<String, byte[]> objects = new TreeMap<>();
    private final Map<String, Upload> uploads = new HashMap<>();
    private volatile Function<Request, Optional<Answer>> interceptor = _ -> Optional.empty();

    MockS3(Dialect dialect) throws IOException {
        this.dialect = dialect;
        server = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0, "/", this::serve);
        server.setExecutor(Thread.ofVirtual()::start);
        server.start();
    }

    URI endpoint() {
        return URI.create("http://127.0.0.1:" + server.getAddress().getPort());
    }

    S3ObjectStore open() {
        return S3Server.open(endpoint(), BUCKET);
    }

    /** It sees each request first, and may hold it up or answer it. */
    void intercept(Function<Request, Optional<Answer>> given) {
        interceptor = given;
    }

    synchronized List<String> keys() {
        return List.copyOf(objects.keySet());
    }

    synchronized int unfinishedUploads() {
        return uploads.size();
    }

    @Override
    public void close() {
        server.stop(0);
    }

    private void serve(HttpExchange exchange) throws IOException {
        try (exchange) {
            Map<String, String> query = new HashMap<>();
            for (String pair :
                    String.valueOf(exchange.getRequestURI().getRawQuery()).split("&", -1)) {
                query.put(pair.replaceFirst("=.*", ""), URLDecoder.decode(pair.replaceFirst("[^=]*=?", ""), UTF_8));
            }
            String key = exchange.getRequestURI().getPath().replaceFirst("/" + BUCKET + "/?", "");
            Request request = new Request(exchange.getRequestMethod(), key, query, exchange.getRequestHeaders());
            byte[] body = exchange.getRequestBody().readAllBytes();
            Answer answer = interceptor.apply(request).orElseGet(() -> answer(request, body));
            boolean isHead = request.method().equals("HEAD");
            if (isHead) {
                exchange.getResponseHeaders().set("Content-Length", Integer.toString(answer.body().length));
            }
            exchange.getResponseHeaders().set("ETag", "\"tag\"");
            exchange.sendResponseHeaders(
                    answer.status(), isHead || answer.body().length == 0 ? -1 : answer.body().length);
            if (!isHead) {
                exchange.getResponseBody().write(answer.body());
            }
        }
    }

    private synchronized Answer answer(Request request, byte[] body) {
        boolean isConditional = request.headers().containsKey("If-None-Match");
        if (request.headers().keySet().stream().anyMatch(name -> name.matches("(?i)x-amz-(sdk-)?checksum.*"))) {
            return Answer.error(400, "InvalidArgument");
        } else if (isConditional && dialect == Dialect.BACKBLAZE) {
            return Answer.error(501, "NotImplemented");
        } else if (request.query().containsKey("uploads") || request.query().containsKey("uploadId")) {
            return multipart(request, decoded(request, body));
        } else if (request.key().isEmpty()) {
            return Answer.xml(
                    "ListBucketResult",
                    objects.keySet().stream()
                            .filter(key -> key.startsWith(request.query().getOrDefault("prefix", "")))
                            .map(key -> "<Contents><Key>" + key + "</Key></Contents>")
                            .collect(joining()));
        }
        byte[] object = objects.get(request.key());
        if (request.method().equals("PUT")) {
            if (object != null && isConditional && dialect == Dialect.GUARDS_ONLY_PUT) {
                return Answer.error(412, "PreconditionFailed");
            }
            objects.put(request.key(), decoded(request, body));
            return Answer.empty(200);
        } else if (request.method().equals("DELETE") && (object != null || dialect != Dialect.GOOGLE)) {
            objects.remove(request.key());
            return Answer.empty(204);
        } else if (object == null) {
            return Answer.error(404, "NoSuchKey");
        }
        return request.method().equals("HEAD") ? new Answer(200, object) : range(request, object);
    }

    /** Takes the signatures out of an aws-chunked body. */
    private static byte[] decoded(Request request, byte[] body) {
        if (!request.headers().containsKey("X-Amz-Decoded-Content-Length")) {
            return body;
        }
        ByteArrayOutputStream content = new ByteArrayOutputStream();
        for (int at = 0; at < body.length; ) {
            String line = new String(body, at, Math.min(100, body.length - at), UTF_8).split("\r\n", -1)[0];
            int size = Integer.parseInt(line.replaceFirst(";.*", ""), 16);
            content.write(body, at + line.length() + 2, size);
            at += line.length() + size + 4;
        }
        return content.toByteArray();
    }

    private static Answer range(Request request, byte[] object) {
        String[] ends = request.headers().getFirst("Range").split("[=-]", 3);
        int first = Integer.parseInt(ends[1]);
        int last = Math.min(Integer.parseInt(ends[2]), object.length - 1);
        return first > last
                ? Answer.error(416, "InvalidRange")
                : new Answer(206, Arrays.copyOfRange(object, first, last + 1));
    }

    private Answer multipart(Request request, byte[] body) {
        String id = request.query().get("uploadId");
        if (id == null) {
            return request.method().equals("GET") ? listUploads(request) : begin(request);
        }
        Upload upload = request.method().equals("PUT") ? uploads.get(id) : uploads.remove(id);
        if (upload == null) {
            return Answer.error(404, "NoSuchUpload");
        } else if (request.method().equals("PUT")) {
            upload.content().writeBytes(body);
            return Answer.empty(200);
        } else if (request.method().equals("POST")) {
            objects.put(upload.key(), upload.content().toByteArray());
            return Answer.xml("CompleteMultipartUploadResult", "");
        }
        return Answer.empty(204);
    }

    private Answer begin(Request request) {
        String id = UUID.randomUUID().toString();
        uploads.put(id, new Upload(request.key(), new ByteArrayOutputStream()));
        return Answer.xml("InitiateMultipartUploadResult", "<UploadId>" + id + "</UploadId>");
    }

    private Answer listUploads(Request request) {
        if (dialect == Dialect.MINIMAL) {
            return Answer.error(501, "NotImplemented");
        }
        return Answer.xml(
                "ListMultipartUploadsResult",
                uploads.entrySet().stream()
                        .filter(each ->
                                each.getValue().key().startsWith(request.query().getOrDefault("prefix", "")))
                        .map(each -> "<Upload><Key>%s</Key><UploadId>%s</UploadId></Upload>"
                                .formatted(each.getValue().key(), each.getKey()))
                        .collect(joining()));
    }
}
