// The virtual USRP: a SoapySDR device that UHD opens as "type=soapy,driver=cmf,serial=NODE".
// It trades packets with the virtual air over the socket $CMF_AIR/NODE. packets.py lays them out.

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <complex>
#include <condition_variable>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <deque>
#include <filesystem>
#include <mutex>
#include <optional>
#include <thread>

namespace {

using namespace SoapySDR;
using Sample = std::complex<float>;
using Lock = std::unique_lock<std::mutex>;
using Names = std::vector<std::string>;
using std::chrono::microseconds;
using std::chrono::steady_clock;

enum Kind : int32_t { HELLO, SAMPLES, SENT, LATE, RAN_DRY, BURST, CAUGHT_UP, SETUP };
enum Flag : int32_t { TIMED = 1, LAST = 2 };

// Times are in samples of this radio's clock, as the air counts them.
struct Header {
    int32_t kind, flags;
    int64_t time, pulse;
};
struct Hello {
    double master_clock, samp_rate, frequency, tuning_step;
};
struct Progress {
    int64_t now;
    double fraction;
};
struct Setup {
    double receive_mixer, transmit_mixer;
    int64_t spp;
};
struct Packet {
    Header header;
    Progress progress;  // Only with SAMPLES.
    std::vector<Sample> samples;
};

constexpr size_t MAX_SAMPLES = 8192;      // In one packet.
constexpr size_t MAX_EVENTS = 1000;       // That wait for the host to read them.
constexpr int64_t BUFFER = 1 << 18;       // Samples that the radio holds in each direction.
constexpr microseconds GLANCE{100};       // Between looks at a busy host, at first.
constexpr microseconds PATIENCE{500000};  // A host that is never idle must not stop the air.
constexpr std::chrono::seconds STANDSTILL{3};

std::runtime_error failure(const std::string& text) {
    return std::runtime_error("virtual USRP: " + text);
}

std::string hertz(double value) {
    char text[32];
    std::snprintf(text, sizeof text, "%.10g", value);
    return text;
}

int connect_to_air(const std::string& node) {
    const char* directory = std::getenv("CMF_AIR");
    if (!directory) throw failure("CMF_AIR is not set; cmf air prints what to export");
    // Through a descriptor, since the path may be too long for a socket's address.
    const int parent = open(directory, O_PATH | O_DIRECTORY | O_CLOEXEC);
    sockaddr_un address{AF_UNIX, {}};
    std::snprintf(address.sun_path, sizeof address.sun_path, "/proc/self/fd/%d/%s", parent,
                  node.c_str());
    const int air = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    const bool joined = connect(air, reinterpret_cast<sockaddr*>(&address), sizeof address) == 0;
    close(parent);
    if (joined) return air;
    close(air);
    throw failure("no air in " + std::string(directory) + " has a radio " + node +
                  "; start one with cmf air");
}

// The other threads of this process. Their files are kept open, which makes a look at them cheap.
class Threads {
public:
    ~Threads() { forget(); }

    // Whether any of them runs, or waits for a core or a disk.
    bool busy() {
        struct stat tasks {};
        if (stat("/proc/self/task", &tasks) != 0) return false;
        if (tasks.st_nlink != links_) list(tasks.st_nlink);
        for (auto file = files_.begin(); file != files_.end(); ++file) {
            const char state = state_of(*file);
            if (!state) links_ = 0;  // It has ended, and another may have taken its place.
            if (state == 'R' || state == 'D') {
                std::rotate(files_.begin(), file, file + 1);  // It is the likeliest next time.
                return true;
            }
        }
        return false;
    }

private:
    static char state_of(int file) {
        char line[64] = {};  // It starts "id (name) state".
        const char* name_end = pread(file, line, 63, 0) > 0 ? std::strrchr(line, ')') : nullptr;
        return name_end ? name_end[2] : 0;
    }

    void list(nlink_t links) {
        forget();
        links_ = links;
        const std::string self = std::to_string(syscall(SYS_gettid));
        std::error_code ignored;
        for (const auto& task : std::filesystem::directory_iterator("/proc/self/task", ignored)) {
            if (task.path().filename() == self) continue;
            const int file = open((task.path() / "stat").c_str(), O_RDONLY | O_CLOEXEC);
            if (file >= 0) files_.push_back(file);
        }
    }

    void forget() {
        for (int file : files_) close(file);
        files_.clear();
    }

    std::vector<int> files_;
    nlink_t links_ = 0;  // The directory has one for each thread.
};

class VirtualUsrp : public Device {
public:
    explicit VirtualUsrp(const std::string& node) : node_(node), air_(connect_to_air(node)) {
        const timeval wait{60, 0};
        setsockopt(air_, SOL_SOCKET, SO_RCVTIMEO, &wait, sizeof wait);
        Packet first;
        if (!receive(first) || first.header.kind != HELLO) {
            close(air_);
            throw failure(node + " is in use by another process, or its air does not answer");
        }
        const timeval for_ever{0, 0};
        setsockopt(air_, SOL_SOCKET, SO_RCVTIMEO, &for_ever, sizeof for_ever);
        std::memcpy(&hello_, static_cast<void*>(first.samples.data()), sizeof hello_);
        now_ = first.header.time;
        pulse_ = first.header.pulse;
        listener_ = std::thread([this] { listen(); });
    }

    ~VirtualUsrp() override {
        shutdown(air_, SHUT_RDWR);
        listener_.join();
        close(air_);
    }

    std::string getDriverKey() const override { return "cmf"; }
    std::string getHardwareKey() const override { return "virtual USRP " + node_; }
    size_t getNumChannels(int) const override { return 1; }

    // The air decides on levels and references, so these settings are only remembered.

    Names listAntennas(int direction, size_t) const override {
        return direction == SOAPY_SDR_TX ? Names{"TX/RX"} : Names{"TX/RX", "RX2"};
    }
    void setAntenna(int direction, size_t, const std::string& name) override {
        antenna_[direction] = one_of(listAntennas(direction, 0), name, "antenna");
    }
    std::string getAntenna(int direction, size_t) const override { return antenna_[direction]; }

    Names listGains(int, size_t) const override { return {"PGA"}; }
    Range getGainRange(int, size_t, const std::string&) const override { return {0, 90, 0.5}; }
    void setGain(int direction, size_t, const std::string&, double gain) override {
        gain_[direction] = gain;
    }
    double getGain(int direction, size_t, const std::string&) const override {
        return gain_[direction];
    }

    Names listClockSources() const override { return {"internal", "external", "gpsdo"}; }
    void setClockSource(const std::string& name) override {
        reference_ = one_of(listClockSources(), name, "clock source");
    }
    std::string getClockSource() const override { return reference_; }
    Names listTimeSources() const override { return listClockSources(); }
    Names listSensors() const override { return {"ref_locked"}; }
    ArgInfo getSensorInfo(const std::string& name) const override {
        ArgInfo info;
        info.key = info.name = name;
        info.type = ArgInfo::BOOL;
        return info;
    }
    std::string readSensor(const std::string&) const override { return "true"; }

    // Rate and frequency

    double getMasterClockRate() const override { return hello_.master_clock; }
    RangeList getSampleRateRange(int, size_t) const override {
        return {{1e4, hello_.master_clock}};
    }
    void setSampleRate(int, size_t, double wanted) override {
        const double divider = std::max(1.0, std::floor(hello_.master_clock / wanted + 0.5));
        if (hello_.master_clock / divider != hello_.samp_rate)
            throw failure("its air has " + hertz(hello_.samp_rate) + " samples a second, not " +
                          hertz(wanted) + "; give cmf air the same rate");
    }
    double getSampleRate(int, size_t) const override { return hello_.samp_rate; }
    RangeList getBandwidthRange(int, size_t) const override { return {{2e5, 56e6}}; }
    double getBandwidth(int, size_t) const override { return 56e6; }

    Names listFrequencies(int, size_t) const override { return {"RF", "BB"}; }
    RangeList getFrequencyRange(int, size_t, const std::string& stage) const override {
        const double edge = hello_.master_clock / 2;
        return {stage == "RF" ? Range(1e6, 1e11) : Range(-edge, edge)};
    }
    void setFrequency(int direction, size_t, const std::string& stage, double value,
                      const Kwargs&) override {
        const double step = hello_.tuning_step;
        if (stage == "RF") {
            oscillator_[direction] = step ? step * std::floor(value / step + 1e-6) : value;
            return;
        }
        mixer_[direction] = value;
        // UHD sets the digital mixer last, and with opposite signs in the two directions.
        const double tuned = oscillator_[direction] + (direction == SOAPY_SDR_TX ? value : -value);
        if (std::abs(tuned - hello_.frequency) > 1)
            throw failure("its air is at " + hertz(hello_.frequency) + " Hz, not " + hertz(tuned) +
                          "; give cmf air the same frequency");
        send_setup();
    }
    double getFrequency(int direction, size_t, const std::string& stage) const override {
        return (stage == "RF" ? oscillator_ : mixer_)[direction];
    }

    // Time

    long long getHardwareTime(const std::string& what) const override {
        Lock lock(mutex_);
        return nanoseconds(what == "PPS" ? pulse_ : now_);
    }
    void setHardwareTime(long long time, const std::string& what) override {
        Lock lock(mutex_);
        if (what == "PPS") time_at_pulse_ = time;
        if (what.empty()) epoch_ += time - nanoseconds(now_);
    }

    // Streams

    Stream* setupStream(int direction, const std::string& format, const std::vector<size_t>&,
                        const Kwargs& args) override {
        if (format != SOAPY_SDR_CF32) throw failure("it takes only complex floats (fc32)");
        if (direction == SOAPY_SDR_RX) {
            spp_ = args.count("spp") ? std::max(0L, std::atol(args.at("spp").c_str())) : 0;
            send_setup();
        }
        return reinterpret_cast<Stream*>(&gain_[direction]);  // Any two distinct addresses.
    }
    size_t getStreamMTU(Stream*) const override { return MAX_SAMPLES; }

    int activateStream(Stream* stream, int flags, long long time, size_t) override {
        Lock lock(mutex_);
        if (receives(stream)) next_ = flags & SOAPY_SDR_HAS_TIME ? samples(time) : now_;
        return 0;
    }
    int deactivateStream(Stream* stream, int, long long) override {
        Lock lock(mutex_);
        if (receives(stream)) {
            next_.reset();
            heard_.clear();
        }
        return 0;
    }

    int readStream(Stream*, void* const* buffers, size_t wanted, int& flags, long long& time,
                   long timeout) override {
        Lock lock(mutex_);
        // The radio's time may stand still for a while, and that is no timeout. One would also
        // send GNU Radio's source to sleep for a quarter of a second, and the air with it.
        if (next_ && timeout)
            samples_came_.wait_for(lock, STANDSTILL, [&] { return !heard_.empty() || alone_; });
        if (!samples_came_.wait_for(lock, microseconds(timeout), [&] { return !heard_.empty(); }))
            return SOAPY_SDR_TIMEOUT;
        const Packet& packet = heard_.front();
        if (*next_ < packet.header.time) {
            next_ = packet.header.time;
            return SOAPY_SDR_OVERFLOW;
        }
        const size_t first = *next_ - packet.header.time;
        const size_t count = std::min(wanted, packet.samples.size() - first);
        std::copy_n(packet.samples.begin() + first, count, static_cast<Sample*>(buffers[0]));
        flags = SOAPY_SDR_HAS_TIME;
        time = nanoseconds(*next_, packet.progress.fraction);
        *next_ += count;
        if (first + count == packet.samples.size()) heard_.pop_front();
        return count;
    }

    // It takes the whole buffer or nothing: UHD's bridge repeats the end flag on partial writes.
    int writeStream(Stream*, const void* const* buffers, size_t count, int& flags, long long time,
                    long timeout) override {
        Lock lock(mutex_);
        if (!time_passed_.wait_for(lock, microseconds(timeout), [&] { return unsent() < BUFFER; }))
            return SOAPY_SDR_TIMEOUT;
        const bool timed = flags & SOAPY_SDR_HAS_TIME, last = flags & SOAPY_SDR_END_BURST;
        const int64_t start = timed ? samples(time) : now_;
        const int64_t free = queued_.empty() ? now_ : queued_.back().end;
        queued_.push_back({std::max(start, free) + int64_t(count), int64_t(count)});
        lock.unlock();
        for (size_t done = 0; done < count; done += MAX_SAMPLES) {
            const size_t piece = std::min(count - done, MAX_SAMPLES);
            const int32_t marks = (timed ? TIMED : 0) | (last && done + piece == count ? LAST : 0);
            send({BURST, marks, start, 0}, static_cast<const Sample*>(buffers[0]) + done,
                 piece * sizeof(Sample));
        }
        return count;
    }

    int readStreamStatus(Stream*, size_t& channels, int& flags, long long& time,
                         long timeout) override {
        Lock lock(mutex_);
        if (!event_came_.wait_for(lock, microseconds(timeout), [&] { return !events_.empty(); }))
            return SOAPY_SDR_TIMEOUT;
        const Header event = events_.front();
        events_.pop_front();
        channels = 1;
        flags = SOAPY_SDR_HAS_TIME | (event.kind == SENT ? SOAPY_SDR_END_BURST : 0);
        time = nanoseconds(event.time);
        if (event.kind == SENT) return 0;
        return event.kind == LATE ? SOAPY_SDR_TIME_ERROR : SOAPY_SDR_UNDERFLOW;
    }

private:
    struct Queued {
        int64_t end, count;
    };

    static std::string one_of(const Names& names, const std::string& name, const char* what) {
        if (std::count(names.begin(), names.end(), name)) return name;
        throw failure("it has no " + std::string(what) + " " + name);
    }

    bool receives(Stream* stream) const {
        return reinterpret_cast<double*>(stream) == &gain_[SOAPY_SDR_RX];
    }

    // A double would not hold every nanosecond of a long run.
    long long nanoseconds(int64_t time, double fraction = 0) const {
        return epoch_ + std::llround((time + 1.0L * fraction) * 1e9L / hello_.samp_rate);
    }
    int64_t samples(long long time) const {
        return std::llround((time - epoch_) * 1e-9L * hello_.samp_rate);
    }

    int64_t unsent() {
        while (!queued_.empty() && queued_.front().end <= now_) queued_.pop_front();
        int64_t total = 0;
        for (const Queued& each : queued_) total += each.count;
        return total;
    }

    void send_setup() {
        const Setup setup{mixer_[SOAPY_SDR_RX], mixer_[SOAPY_SDR_TX], spp_};
        send({SETUP, 0, 0, 0}, &setup, sizeof setup);
    }

    void send(Header header, const void* body = nullptr, size_t bytes = 0) {
        iovec parts[] = {{&header, sizeof header}, {const_cast<void*>(body), bytes}};
        msghdr message{};
        message.msg_iov = parts;
        message.msg_iovlen = 2;
        while (sendmsg(air_, &message, MSG_NOSIGNAL) < 0 && errno == EINTR) {}
    }

    bool receive(Packet& packet) {
        iovec parts[] = {{&packet.header, sizeof(Header)}, {scratch_, sizeof scratch_}};
        msghdr message{};
        message.msg_iov = parts;
        message.msg_iovlen = 2;
        ssize_t size;
        while ((size = recvmsg(air_, &message, 0)) < 0 && errno == EINTR) {}
        if (size < ssize_t(sizeof(Header))) return false;
        const size_t count = (size - sizeof(Header)) / sizeof(Sample);
        const size_t ahead = packet.header.kind == SAMPLES ? sizeof(Progress) / sizeof(Sample) : 0;
        if (count < ahead) return false;
        std::memcpy(&packet.progress, static_cast<void*>(scratch_), sizeof(Progress));
        packet.samples.assign(scratch_ + ahead, scratch_ + count);
        return true;
    }

    void listen() {
        for (Packet packet; receive(packet);) {
            if (packet.header.kind != SAMPLES) {
                report(packet.header);
                continue;
            }
            if (store(std::move(packet))) wait_for_host();
            send({CAUGHT_UP, 0, now_, 0});
        }
        Lock lock(mutex_);
        alone_ = true;
        samples_came_.notify_one();
    }

    void report(const Header& event) {
        Lock lock(mutex_);
        if (events_.size() < MAX_EVENTS) events_.push_back(event);
        event_came_.notify_one();
    }

    // Lets a packet's time pass. True if the host wants its samples.
    bool store(Packet packet) {
        Lock lock(mutex_);
        now_ = packet.progress.now;
        const int64_t end = packet.header.time + packet.samples.size();
        if (packet.header.pulse != pulse_ && time_at_pulse_) {
            epoch_ += *time_at_pulse_ - nanoseconds(packet.header.pulse);
            time_at_pulse_.reset();
        }
        pulse_ = packet.header.pulse;
        const bool wanted = next_ && *next_ < end && !packet.samples.empty();
        if (wanted && (heard_.empty() || now_ - heard_.front().header.time <= BUFFER))
            heard_.push_back(std::move(packet));
        lock.unlock();
        time_passed_.notify_one();
        samples_came_.notify_one();
        return wanted;
    }

    bool all_taken() const {
        Lock lock(mutex_);
        return heard_.empty();
    }

    // The air may want to wait until the flowgraph has dealt with every sample. A flowgraph does
    // not say when that is, but then all its threads sleep. One may wake another between two
    // glances at them, so it takes two quiet looks in a row.
    void wait_for_host() {
        const auto start = steady_clock::now();
        pollfd more{air_, POLLIN, 0};
        for (auto waited = start - start; waited < PATIENCE; waited = steady_clock::now() - start) {
            const timespec pause{0, std::chrono::nanoseconds(GLANCE + waited / 4).count()};
            if (ppoll(&more, 1, &pause, nullptr) > 0) {
                Header next;
                if (recv(air_, &next, sizeof next, MSG_PEEK) <= 0 || next.kind == SAMPLES) return;
                recv(air_, &next, sizeof next, 0);
                report(next);
            }
            if (all_taken() && !threads_.busy() && !threads_.busy()) return;
        }
    }

    const std::string node_;
    const int air_;
    Hello hello_{};
    Sample scratch_[MAX_SAMPLES];
    Threads threads_;
    std::thread listener_;

    std::string antenna_[2] = {"TX/RX", "RX2"}, reference_ = "internal";
    double gain_[2] = {}, oscillator_[2] = {}, mixer_[2] = {};
    int64_t spp_ = 0;

    mutable std::mutex mutex_;  // Guards all below.
    std::condition_variable samples_came_, time_passed_, event_came_;
    bool alone_ = false;  // The air has ended.
    int64_t now_ = 0, pulse_ = 0;
    long long epoch_ = 0;  // What the host's clock reads at sample 0.
    std::optional<long long> time_at_pulse_;
    std::optional<int64_t> next_;  // The next sample for the host, while it receives.
    std::deque<Packet> heard_;
    std::deque<Queued> queued_;
    std::deque<Header> events_;
};

// It finds only what is asked for by name, so no search for real radios turns it up.
KwargsList find(const Kwargs& args) {
    if (!args.count("driver") || args.at("driver") != "cmf" || !args.count("serial")) return {};
    return {{{"serial", args.at("serial")}}};
}

Device* make(const Kwargs& args) { return new VirtualUsrp(args.at("serial")); }

const Registry registration("cmf", find, make, SOAPY_SDR_ABI_VERSION);

}  // namespace
