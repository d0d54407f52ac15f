/* Which files are FASTA. */
#include "fasta/fasta.h"

#include <criterion/criterion.h>
#include <string.h>

static void expect_verdicts(const char *const *texts, bool fasta)
{
    for (; *texts != NULL; texts++)
        cr_expect_eq(fasta_recognise((const uint8_t *)*texts, strlen(*texts)), fasta, "%s", *texts);
}

Test(recognise, sequences_of_any_kind_are_fasta)
{
    static const char *const texts[] = {
        ">a\nACGT\n",
        ">a\nA",
        ">\nacgu\n",
        "> spaced name\nACGTAC\n",
        "\xEF\xBB\xBF>a\r\nACGT\r\n",
        ">a\rACGT\rACGT\r",
        "\n\n; old style\n>a\n; more\nACGT\n",
        ">empty\n>b\nACGT\n",
        ">stray\nAC_GT-AC*GT9\n",
        ">aligned\n------------\n--AC..GT----\n",
        ">unknown\nNNNNNNNN\n",
        ">iupac\nRYSWKMBDHV\n",
        ">sp|P1|protein\nMKVLAAGIW*\n",
        ">protein\nmkvlaagiwqerspdfhymkvlaagiwqe\n",
        ">blocks\nMKVLAAGIWQ ERSPDFHYMK VLAAGIWQER\n",
        ">numbered\n   1 gatcctccat atacaacggt\n",
        ">genpept\n   1 mkvlaagiwq erspdfhymk vlaagiwqer\n",
        ">a\nACGT>b An organism, complete genome\nACGT\n",
        "##gff-version 3\nc\t.\tgene\t1\t4\t.\t+\t.\tID=g\n##FASTA\n>c\nACGT\n",
        ">a\nACGTACGT\n\nThis was sequenced twice, with the same result.\n",
        ">a\nSequence unavailable\n>b\nACGTTGCATT\n",
        ">a\nNo such gene.\nTry another.\n>b\nMKVLAAGIWQERSPDFHYMKVLAAG\n",
        ">a\nNot found\n>b\nNot found\n>c\nNot found\n>d\nACGTTGCATTGACCGTAGGCTAACGTAC\n",
        ">a\nunavailable\n>b\nacgttgcatt\n",
        "> a\nSequence unavailable\n> b\nACGTTGCATT\n> c\nACGTTGCATT\n",
        NULL};
    expect_verdicts(texts, true);
}

Test(recognise, mail_markdown_and_other_formats_are_plain)
{
    static const char *const texts[] = {
        "",
        ">",
        "> Are you coming?\n> Let me know.\n\nYes, at noon.\n",
        "> Are you coming?\nOK\n",
        ">> Earlier\n> Later\nThanks\nBob\n",
        ">From the start\nyes\nno\nmaybe\n",
        "> **Note**\n> Read this first.\n\n# Title\n\nSome text.\n",
        "> Quote\n\nINSTALLATION\n------------\n",
        "> Which commit?\n3f786850e387550fdab836ed7e6dc881de23001b\n",
        "> Which primer?\nThis one, I think:\nACGTACGTACGTACGTACGTACGT\n",
        "> Can you send it?\nHere it is:\n>a\nACGTACGTACGTACGTACGTACGT\n>b\nACGTACGTAC\n",
        "> Forward?\nI forget which.\n> Reverse?\nACGTACGTACGTACGTACGTACGT\n",
        ">Can you send it?\nHere it is:\n>a\nACGTACGTACGTACGTACGTACGT\n\nRegards, and thanks\n",
        ">Note\nRead this first.\n>Warning\nDEPRECATED\n>See\nAbstractSingletonProxyFactory\n",
        "> Which variant?\nA>G, I think\n",
        "> Did you?\nunderstand everything\n",
        "##gff-version 3\nc\t.\tgene\t1\t4\t.\t+\t.\tID=g\n",
        ">>> print(1)\n1\n",
        ">read\n40 40 38 20\n",
        "; an INI file\n[section]\nkey=value\n",
        "; comment\nACGT\n>a\nACGT\n",
        "@read\nACGT\n+\nIIII\n",
        "ACGT\nACGT\n",
        NULL};
    expect_verdicts(texts, false);
}
