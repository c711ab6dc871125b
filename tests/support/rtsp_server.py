"""A dark camera with G.711 sound and digest authentication, for the system's Python with GStreamer.

Usage: rtsp_server.py PORT PASSWORD WIDTH HEIGHT FPS udp|any. The user is `admin`, the path `/live`.
"""

import sys

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstRtsp", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import GLib, Gst, GstRtsp  # noqa: E402
from gi.repository import GstRtspServer as Rtsp  # noqa: E402

port, password, width, height, fps, transport = sys.argv[1:]
VIDEO = (
    "videotestsrc is-live=true pattern=bar horizontal-speed=2"
    " foreground-color=0xff282018 background-color=0xff080c10",
    f"video/x-raw,format=I420,width={width},height={height},framerate={fps}/1",
    f"x264enc speed-preset=ultrafast tune=zerolatency threads=1 key-int-max={fps}",
    "rtph264pay name=pay0 config-interval=-1",
)
SOUND = (
    "audiotestsrc is-live=true samplesperbuffer=320",
    "audio/x-raw,rate=8000,channels=1",
    "alawenc",
    "rtppcmapay name=pay1",
)


def guarded(server, factory):
    rights, identity, gate = Rtsp.RTSPPermissions(), Rtsp.RTSPToken(), Rtsp.RTSPAuth()
    rights.add_permission_for_role("admin", "media.factory.access", True)
    rights.add_permission_for_role("admin", "media.factory.construct", True)
    identity.set_string("media.factory.role", "admin")
    gate.set_supported_methods(2)  # digest only
    gate.add_digest("admin", password, identity)
    factory.set_permissions(rights)
    server.set_auth(gate)


Gst.init(None)
server, factory = Rtsp.RTSPServer(address="127.0.0.1", service=port), Rtsp.RTSPMediaFactory()
factory.set_launch(f"( {' ! '.join(VIDEO)} {' ! '.join(SOUND)} )")
if transport == "udp":
    factory.set_protocols(GstRtsp.RTSPLowerTrans.UDP)
guarded(server, factory)
server.get_mount_points().add_factory("/live", factory)
if server.attach(None):
    print("listening", flush=True)
    GLib.timeout_add_seconds(900, sys.exit)
    GLib.MainLoop().run()
