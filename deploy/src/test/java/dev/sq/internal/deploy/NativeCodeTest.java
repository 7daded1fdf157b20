package dev.sq.internal.deploy;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Needs Linux and its ldd. */
@Tag("interop")
class NativeCodeTest {
    @TempDir
    Path folder;

    @Test
    void onlyThisPlatformsLibrariesStayAndTheirNeedsAreFound() throws Exception {
        byte[] otherProcessor = ours();
        otherProcessor[18]++;
        Path jar = jar(Map.of(
                "Some.class",
                new byte[] {1},
                "libsome.so_linux_here",
                ours(),
                "libsome.so_linux_there",
                otherProcessor,
                "freebsd/libsome.so",
                ours(),
                "win/some.dll",
                new byte[] {'M', 'Z'}));

        assertThat(NativeCode.copyForThisPlatform(jar, folder.resolve("copy.jar")))
                .anyMatch(library -> library.endsWith("libc.so.6"));
        try (ZipFile copy = new ZipFile(folder.resolve("copy.jar").toFile())) {
            assertThat(copy.stream().map(ZipEntry::getName))
                    .containsExactlyInAnyOrder("Some.class", "libsome.so_linux_here");
        }
        assertThat(FileTrees.filesUnder(folder)).hasSize(2);
    }

    @Test
    void aSignedJarIsLeftWhole() throws Exception {
        Path jar = jar(Map.of("META-INF/SIGNER.SF", new byte[1], "some.dll", new byte[1]));

        NativeCode.copyForThisPlatform(jar, folder.resolve("copy.jar"));

        assertThat(folder.resolve("copy.jar")).hasSameBinaryContentAs(jar);
    }

    @Test
    void aLibraryThatTheMachineLacksIsNamed() throws IOException {
        String needy = new String(ours(), StandardCharsets.ISO_8859_1).replace("libc.so.6", "libq.so.6");
        Path jar = jar(Map.of("libsome.so", needy.getBytes(StandardCharsets.ISO_8859_1)));

        assertThatThrownBy(() -> NativeCode.copyForThisPlatform(jar, folder.resolve("copy.jar")))
                .hasMessageContaining("copy.jar")
                .hasMessageContaining("needs libq.so.6");
    }

    private static byte[] ours() throws IOException {
        return Files.readAllBytes(Program.JDK.resolve("lib/libjsig.so"));
    }

    private Path jar(Map<String, byte[]> entries) throws IOException {
        return Files.write(folder.resolve("some.jar"), Mirror.jar(entries));
    }
}
