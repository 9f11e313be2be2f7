package dev.pleat.android.internal;

import android.content.Context;
import android.content.res.AssetFileDescriptor;
import android.database.Cursor;
import android.net.Uri;
import android.provider.OpenableColumns;
import dev.pleat.kernels.PleatException;
import dev.pleat.loader.internal.ModelReader;
import dev.pleat.loader.internal.stored.ReadOptions;
import java.io.FileInputStream;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.nio.channels.FileChannel;

/** Maps models that Android hands over as file descriptors: assets and documents. */
public final class Descriptors {
    private Descriptors() {}

    public static <T> T readAsset(ModelReader<T> kind, Context context, String name, Room room, ReadOptions options) {
        try (AssetFileDescriptor asset = context.getAssets().openFd(name)) {
            return map(kind, name, asset, room, options);
        } catch (FileNotFoundException e) {
            throw new PleatException(whyNot(context, name), e);
        } catch (IOException e) {
            throw new PleatException("The asset " + name + " cannot be read: " + e.getMessage(), e);
        }
    }

    /** Android reports a compressed asset as one that is missing, but still opens it as a stream. */
    private static String whyNot(Context context, String name) {
        try {
            context.getAssets().open(name).close();
        } catch (IOException e) {
            return "The app has no asset " + name + ". Give its path within src/main/assets.";
        }
        String file = name.substring(name.lastIndexOf('/') + 1);
        return "The asset " + name + " is compressed in the APK, so it cannot be mapped. In the app's build.gradle, set"
                + " android { androidResources { noCompress += \"" + file.substring(file.lastIndexOf('.') + 1)
                + "\" } }.";
    }

    public static <T> T readDocument(ModelReader<T> kind, Context context, Uri uri, Room room, ReadOptions options) {
        try (AssetFileDescriptor document = context.getContentResolver().openAssetFileDescriptor(uri, "r")) {
            if (document == null) {
                throw new FileNotFoundException("its provider has stopped");
            }
            return map(kind, nameOf(context, uri), document, room, options);
        } catch (SecurityException e) {
            throw new PleatException(
                    "The app may not read " + uri + ". Have it picked again, and call takePersistableUriPermission.",
                    e);
        } catch (IOException e) {
            throw new PleatException(uri + " cannot be opened: " + e.getMessage(), e);
        }
    }

    private static String nameOf(Context context, Uri uri) {
        String[] columns = {OpenableColumns.DISPLAY_NAME};
        try (Cursor row = context.getContentResolver().query(uri, columns, null, null, null)) {
            int column = row != null && row.moveToFirst() ? row.getColumnIndex(columns[0]) : -1;
            return row == null || column < 0 || row.isNull(column) ? uri.toString() : row.getString(column);
        } catch (RuntimeException unanswered) {
            return uri.toString();
        }
    }

    private static <T> T map(ModelReader<T> kind, String name, AssetFileDescriptor file, Room room, ReadOptions options)
            throws IOException {
        // The descriptor's own stream shifts positions on some releases of Android, and not on others.
        try (FileInputStream stream = new FileInputStream(file.getFileDescriptor())) {
            FileChannel channel = stream.getChannel();
            try {
                channel.position();
            } catch (IOException cannotSeek) {
                throw new PleatException(
                        name + " comes as a stream, as cloud files do, so it cannot be mapped. Copy it to"
                                + " the app's storage, and load that file.",
                        cannotSeek);
            }
            long length =
                    file.getDeclaredLength() < 0 ? channel.size() - file.getStartOffset() : file.getDeclaredLength();
            room.require(name, length);
            return kind.read(name, channel, file.getStartOffset(), length, options);
        }
    }
}
