package dev.sq.internal.deploy;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What {@code deploy/grpc} asks of grpcurl, seen by a script in its place. */
class GrpcScriptTest {
    @TempDir
    Path folder;

    @Test
    void namesAreQualifiedAndJsonStaysOneArgument() throws Exception {
        assertThat(grpc(List.of())).containsExactly("-plaintext", "127.0.0.1:6060", "list");
        assertThat(grpc(List.of("SQ_SERVER=a:1,b:2"), "describe", "Message"))
                .containsExactly("-plaintext", "a:1", "describe", "sq.v1.Message");
        assertThat(grpc(List.of(), "grpc.health.v1.Health/Check", "{\"service\": \"* $HOME\"}"))
                .containsExactly(
                        "-plaintext",
                        "-d",
                        "{\"service\": \"* $HOME\"}",
                        "127.0.0.1:6060",
                        "grpc.health.v1.Health/Check");
    }

    @Test
    void theTokenIsNotAnArgument() throws Exception {
        assertThat(grpc(List.of("SQ_TOKEN=secret", "SQ_TLS_CA=my ca.pem"), "StatusService/Status"))
                .containsExactly(
                        "-cacert",
                        "my ca.pem",
                        "-expand-headers",
                        "-H",
                        "authorization: Bearer ${SQ_TOKEN}",
                        "127.0.0.1:6060",
                        "sq.v1.StatusService/Status");
    }

    @Test
    void aWrongCallShowsTheUsage() {
        assertThatThrownBy(() -> grpc(List.of(), "Status")).hasMessageContaining("SERVICE/METHOD");
    }

    private List<String> grpc(List<String> environment, String... arguments) throws Exception {
        FileTrees.writeScript(folder.resolve("grpcurl"), "#!/bin/sh\nprintf '%s\\n' \"$@\"\n");
        List<String> command = new ArrayList<>(List.of("-i", "PATH=" + folder + ":/usr/bin:/bin"));
        command.addAll(environment);
        command.add(TinyProject.SQ.resolve("deploy/grpc").toString());
        command.addAll(List.of(arguments));
        return new Program(Path.of("/usr/bin/env")).run(folder, command).lines().toList();
    }
}
