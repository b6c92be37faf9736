# shellcheck shell=bash
# Directories, links, renames and file handles.

test_links_and_moves_work_between_directories_written_on_different_disks() {
    start 3
    mkdir -p mnt/old/sub
    echo text >mnt/old/file
    inode=$(stat -c %i mnt/old/file)
    move_head
    mkdir mnt/new
    ln mnt/old/file mnt/new/link
    probe rename noreplace mnt/old/file mnt/new/file
    probe rename noreplace mnt/old/sub mnt/new/sub
    remount
    equal "$(stat -c '%i %h' mnt/new/{file,link} | uniq)" "$inode 2"
    equal "$(stat -c %h mnt/old mnt/new)" $'2\n3'
    rm mnt/new/file
    equal "$(<mnt/new/link)" text
}

test_rename_replaces_refuses_and_exchanges() {
    start 1
    mkdir -p mnt/full/inner mnt/empty
    echo a >mnt/a
    echo b >mnt/b
    refuses EEXIST probe rename noreplace mnt/a mnt/b
    refuses ENOENT probe rename exchange mnt/a mnt/absent
    refuses 'not empty' mv -T mnt/empty mnt/full
    refuses 'not empty' rmdir mnt/full
    probe rename exchange mnt/a mnt/full/inner
    mv -T mnt/a mnt/empty
    mv mnt/b mnt/full/b
    remount
    equal "$(cd mnt && find . -printf '%p %y %n\n' | sort | paste -sd,)" \
        '. d 4,./empty d 2,./full d 2,./full/b f 1,./full/inner f 1'
    equal "$(<mnt/full/inner)" a
}

test_names_take_any_bytes_up_to_255() {
    local byte name

    start 1
    mkdir native
    for byte in {1..45} {48..255}; do
        printf -v name %b "\\x$(printf %x "$byte")"
        echo "$byte" >"native/$name"
    done
    printf -v name %0255d 0
    mkdir "native/$name"
    ln -s "$(printf %04095d 0)" native/longest-target
    cp -a native mnt/
    refuses 'too long' touch "mnt/${name}0"
    remount
    same_tree native mnt/native
}

test_special_files_keep_their_kind_and_numbers() {
    start 1
    mknod mnt/character c 4095 1048575
    mknod mnt/block b 259 70000
    mkfifo mnt/fifo
    remount
    equal "$(stat -c '%F %t:%T' mnt/{character,block,fifo} | paste -sd,)" \
        'character special file fff:fffff,block special file 103:11170,fifo 0:0'
    echo through >mnt/fifo &
    equal "$(cat mnt/fifo)" through
    wait $!
}

test_directory_offsets_stay_valid_across_reopening_and_deletes() {
    local offset=0

    start 1
    mkdir mnt/many
    (cd mnt/many && touch {keep,drop}{1..600})
    : >seen
    for round in {0..99}; do
        probe list-from mnt/many "$offset" 70 >page
        [[ -s page ]] || break
        cut -d' ' -f2 page >>seen
        offset=$(tail -n 1 page | cut -d' ' -f1)
        # What was just listed goes, the entry that the offset came from too, and some still to come.
        sed -nE 's,^[0-9]+ (keep|drop),mnt/many/\1,p' page | xargs -r rm
        seq -f mnt/many/drop%g $((round + 1)) 20 600 | xargs rm -f
        ((round != 3)) || remount
    done
    prints_nothing uniq -d <(sort seen)
    equal "$(grep -c keep seen)" 600
    rmdir mnt/many
}

test_file_handles_outlive_a_cache_drop_a_rename_and_a_remount() {
    start 1
    mkdir -p mnt/a/b
    echo text >mnt/a/b/file
    probe save-handle mnt/a/b/file file.handle
    probe save-handle mnt/a/b directory.handle
    drop_caches
    equal "$(probe read-handle mnt file.handle .)" text
    mv mnt/a/b/file mnt/a/renamed
    mv mnt/a mnt/c
    remount
    equal "$(probe read-handle mnt file.handle .)" text
    equal "$(probe read-handle mnt directory.handle ../renamed)" text
    rm mnt/c/renamed
    echo other >mnt/c/renamed
    refuses ESTALE probe read-handle mnt file.handle .
    remount
    echo other >mnt/c/another
    refuses ESTALE probe read-handle mnt file.handle .
}

test_the_control_directory_is_reachable_but_never_listed_or_changed() {
    start 1
    prints_nothing ls -A mnt
    exits 0 ls mnt/.lfsctl
    said stats.json
    touch mnt/file
    refuses . rm mnt/.lfsctl/stats
    refuses . touch mnt/.lfsctl/new
    refuses . mv mnt/.lfsctl mnt/moved
    refuses . probe rename exchange mnt/file mnt/.lfsctl
    refuses . ln mnt/.lfsctl/stats mnt/link
    refuses . ln mnt/file mnt/.lfsctl/link
    equal "$(ls -A mnt)" file
    mkdir -p mnt/below/.lfsctl
    equal "$(ls -A mnt/below)" .lfsctl
}
