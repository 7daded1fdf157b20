package dev.sq.internal.lake.table;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.apache.iceberg.types.Types.NestedField.required;

import dev.sq.internal.lake.catalog.TableNames;
import dev.sq.internal.lake.mask.Sealer;
import java.nio.ByteBuffer;
import org.apache.iceberg.Schema;
import org.apache.iceberg.StructLike;
import org.apache.iceberg.types.Types;

/** A row of {@code _tokens}: the encrypted value of a token that a column of a table uses. Rows may repeat. */
public record TokenRow(String token, String table, int field, ByteBuffer sealed) {
    public static final Definition TABLE = Definition.unpartitioned(
            TableNames.TOKENS,
            new Schema(
                    required(1, "token", Types.StringType.get()),
                    required(2, "table_name", Types.StringType.get()),
                    required(3, "field_id", Types.IntegerType.get()),
                    required(4, "encrypted_value", Types.BinaryType.get())));

    public static TokenRow of(StructLike row) {
        return new TokenRow(
                row.get(0, String.class),
                row.get(1, String.class),
                row.get(2, Integer.class),
                row.get(3, ByteBuffer.class));
    }

    static TokenRow sealing(Sealer sealer, String token, String table, int field, String clear) {
        return new TokenRow(token, table, field, sealer.seal(clear.getBytes(UTF_8)));
    }

    public String open(Sealer sealer) {
        return new String(sealer.open(sealed), UTF_8);
    }

    Row row() {
        return new Row(token, table, field, sealed);
    }
}
