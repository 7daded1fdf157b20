package dev.sq.internal.lake.table;

import java.io.IOException;
import java.net.URL;
import org.jspecify.annotations.Nullable;

/**
 * Keeps Hadoop from reading its default settings, none of which Parquet needs. Iceberg makes a new configuration for each
 * file, and parsing their XML again is half the work of writing a small one.
 */
final class HadoopDefaults {
    private static final ClassLoader HIDING = new ClassLoader(HadoopDefaults.class.getClassLoader()) {
        @Override
        public @Nullable URL getResource(String name) {
            return name.endsWith("-default.xml") || name.endsWith("-site.xml") ? null : super.getResource(name);
        }
    };

    /** Makes something that has a configuration of Hadoop's. */
    interface Factory<T> {
        T create() throws IOException;
    }

    private HadoopDefaults() {}

    /** A configuration looks for its files with the context class loader of the thread that made it. */
    static <T> T without(Factory<T> factory) throws IOException {
        Thread thread = Thread.currentThread();
        ClassLoader usual = thread.getContextClassLoader();
        thread.setContextClassLoader(HIDING);
        try {
            return factory.create();
        } finally {
            thread.setContextClassLoader(usual);
        }
    }
}
