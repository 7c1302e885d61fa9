{-# OPTIONS --safe #-}

open import Prelude
import Execution
import History
import Membership

-- Once all who are not gone have heard that the others are, nobody is left to vouch for those.
module Membership.Sealed (n : ℕ) (Founder : Fin n → Set)
  (Welcomes Retires : History.Message n → Fin n → Set)
  (e : Execution.Execution n) (lawful : Membership.Lawful n Founder Welcomes Retires e) where

open import Clock n using (Replica)
open History n
open import History.Properties n using (_∈?_; member⇒past⊆; member⇒upTo⊆)
open Execution n
open import Execution.Properties n using (reachable-tail; upTo-reachable; upTo-trans; absent⇒own-in-past)
open Membership n Founder Welcomes Retires

private variable
  A B H : History
  m o z : Message
  q r : Replica

author-is-member : m ∈ sent e → Member (past m) (author m)
author-is-member = go e lawful
  where
  go : ∀ part → Lawful part → m ∈ sent part → Member (past m) (author m)
  go (deliver part _ _ _ _) = go part
  go (send _ _) (member , _) (here refl) = member
  go (send part _) (_ , _ , rest) (there p) = go part rest p

member-mono : A ⊆ B → Member A q → Member B q
member-mono _ (inj₁ founder) = inj₁ founder
member-mono sub (inj₂ (j , i , welcomes)) = inj₂ (j , sub i , welcomes)

writer-is-member : Reachable e H → z ∈ H → Member H (author z)
writer-is-member h i = member-mono (member⇒past⊆ (causal h) i) (author-is-member (genuine h i))

data Latest (H : History) (q : Replica) : Set where
  silent : Silent H q → Latest H q
  wrote : z ∈ H → author z ≡ q → (∀ {x} → x ∈ H → author x ≡ q → x ∈ upTo z) → Latest H q

latest : Reachable e H → ∀ q → Latest H q
latest {[]} _ _ = silent λ ()
latest {m ∷ H} h@(reachable (t ∷ _) sub) q with author m ≟Fin q | latest (reachable-tail h) q
... | yes refl | _ = wrote (here refl) refl λ
  { (here eq) _ → here eq
  ; (there i) → there ∘ absent⇒own-in-past (reachable-tail h) (sub (here refl)) (fresh t) i }
... | no other | silent none = silent λ { (here refl) → other ; (there i) → none i }
... | no other | wrote i by covers =
  wrote (there i) by λ { (here refl) → ⊥-elim ∘ other ; (there j) → covers j }

-- Every member that is not gone is shown to hold o.
Common : History → (Replica → Set) → Message → Set
Common H Gone o = ∀ {q} → Member H q → ¬ Gone q → ¬ ¬ Shows H q o

module Spreading {H Gone o} (h : Reachable e H) (common : Common H Gone o) where
  -- A newcomer was welcomed by a message that is in H, and shows o, or is not, and has seen o.
  outside⇒seen : Reachable e A → NoMoreOf Gone H A → z ∈ A → z ∉ H → o ∈ upTo z
  outside⇒seen {m ∷ A} a clean (there i) = outside⇒seen (reachable-tail a) (clean ∘ there) i
  outside⇒seen {z ∷ A} a@(reachable (t ∷ _) sub) clean (here refl) outside =
    decidable-stable (o ∈? upTo z) λ unseen →
      let member = known unseen (author-is-member p) in
      common member (outside ∘ clean (here refl)) λ
        { (by-message i by seen) → unseen (through (absent⇒own-in-past h p outside i by) seen)
        ; (by-joins _ newcomer joins) → case author-is-member p of λ
            { (inj₁ founder) → newcomer founder
            ; (inj₂ (_ , i , welcomes)) → unseen (through i (joins (inside unseen i) welcomes)) } }
    where
    p = sub (here refl)
    through : ∀ {x} → x ∈ past z → o ∈ upTo x → o ∈ upTo z
    through i = upTo-trans e p (there i)
    inside : o ∉ upTo z → past z ⊆ H
    inside unseen {x} i = decidable-stable (x ∈? H)
      (unseen ∘ through i ∘ outside⇒seen (reachable-tail a) (clean ∘ there) (ready t i))
    known : o ∉ upTo z → Member (past z) (author z) → Member H (author z)
    known = member-mono ∘ inside

  latest-has-seen : z ∈ H → ¬ Gone (author z) → (∀ {x} → x ∈ H → author x ≡ author z → x ∈ upTo z) →
    o ∈ upTo z
  latest-has-seen {z} i stays covers = decidable-stable (o ∈? upTo z) λ unseen →
    common (writer-is-member h i) stays λ
      { (by-message j by seen) → unseen (upTo-trans e (genuine h i) (covers j by) seen)
      ; (by-joins none _ _) → none i refl }

  silent⇒shown : Reachable e A → NoMoreOf Gone H A → ¬ Gone q → Silent H q → Silent A q → Shows A q o
  silent⇒shown {A} {q} a clean stays quiet none = by-joins none
    (λ founder → common (inj₁ founder) stays λ
      { (by-message i by _) → quiet i by ; (by-joins _ newcomer _) → newcomer founder })
    joined
    where
    joined : ∀ {j} → j ∈ A → Welcomes j q → o ∈ upTo j
    joined {j} i welcomes with j ∈? H
    ... | no outside = outside⇒seen a clean i outside
    ... | yes k = decidable-stable (o ∈? upTo j) λ unseen → common (inj₂ (j , k , welcomes)) stays λ
      { (by-message i by _) → quiet i by ; (by-joins _ _ joins) → unseen (joins k welcomes) }

  common-stays : Reachable e A → H ⊆ A → NoMoreOf Gone H A → Common A Gone o
  common-stays {A} a sub clean {q} _ stays unshown with latest a q
  ... | silent none = unshown (silent⇒shown a clean stays (none ∘ sub) none)
  ... | wrote {z} i refl covers = unshown (by-message i refl (case z ∈? H of λ
    { (yes j) → latest-has-seen j stays (covers ∘ sub) ; (no outside) → outside⇒seen a clean i outside }))

-- Each member that is gone was retired by a message that all the others are shown to hold.
Sealed : History → (Replica → Set) → Set
Sealed H Gone = ∀ {y} → Gone y → ∃ λ o → Retires o y × Common H Gone o

module _ {H Gone} (h : Reachable e H) (sealed : Sealed H Gone) where
  private
    Clean = NoMoreOf Gone H

    Informed : History → Set
    Informed A = ∀ {y} (gone : Gone y) → proj₁ (sealed gone) ∈ A

    module Order {y} (gone : Gone y) = Spreading h (proj₂ (proj₂ (sealed gone)))

    -- With this message r had heard of all that are gone, and held no more of theirs than H does.
    data Anchored (r : Replica) (A : History) : Set where
      anchor : z ∈ A → author z ≡ r → ¬ Gone r → Informed (upTo z) → Clean (upTo z) → Anchored r A

    anchor-mono : A ⊆ B → Anchored r A → Anchored r B
    anchor-mono sub (anchor i by stays informed clean) = anchor (sub i) by stays informed clean

    anchored-inside : z ∈ H → ¬ Gone (author z) → (∀ {x} → x ∈ H → author x ≡ author z → x ∈ A) →
      Anchored (author z) A
    anchored-inside {z} i stays own with latest h (author z)
    ... | silent none = ⊥-elim (none i refl)
    ... | wrote j by covers = anchor (own j by) by stays
      (λ gone → Order.latest-has-seen gone j (stays ∘ subst Gone by) λ k same → covers k (trans same by))
      λ k _ → member⇒upTo⊆ (causal h) j k

    anchored-outside : z ∈ sent e → z ∉ H → Clean (upTo z) → z ∈ A → Anchored (author z) A
    anchored-outside p outside clean i = anchor i refl (outside ∘ clean (here refl))
      (λ gone → Order.outside⇒seen gone (upTo-reachable e p) clean (here refl) outside) clean

    voucher-anchored : ∀ {w} → Reachable e A → Clean A → Informed A → w ∈ sent e → w ∉ H → w ∉ A →
      ∀ {y} → Gone y → CanVouch A (author w) y → Anchored (author w) (upTo w)
    voucher-anchored {A} {w} a clean informed p outside absent gone ((_ , remains) , eligible) =
      from-latest (latest h (author w)) (latest a (author w))
      where
      stays : ¬ Gone (author w)
      stays g = remains (_ , informed g , proj₁ (proj₂ (sealed g)))

      from-latest : Latest H (author w) → Latest A (author w) → Anchored (author w) (upTo w)
      from-latest (wrote i by _) _ = subst (λ q → Anchored q (upTo w)) by
        (anchored-inside i (stays ∘ subst Gone by)
          λ j same → there (absent⇒own-in-past h p outside j (trans same by)))
      from-latest (silent quiet) (wrote i by _) = subst (λ q → Anchored q (upTo w)) by
        (anchored-outside (genuine a i) (λ j → quiet j by) (clean ∘ member⇒upTo⊆ (causal a) i)
          (there (absent⇒own-in-past a p absent i by)))
      from-latest (silent quiet) (silent none) = ⊥-elim (eligible (none ,
        _ , informed gone , proj₁ (proj₂ (sealed gone)) , Order.silent⇒shown gone a clean stays quiet none))

    Honest : Execution → Set
    Honest part = ∀ {w} → w ∈ sent part → Anchored (author w) (upTo w) → Clean (upTo w)

    -- The first message of the gone to be taken would need a voucher that had taken it before.
    stays-clean : ∀ part → sent part ⊆ sent e → Honest part →
      Heeds part r A → Reachable e A → Anchored r A → Clean A
    stays-clean _ _ _ (writes _) _ (anchor (here refl) _ _ _ clean) = clean
    stays-clean _ _ _ (takes other _ _) _ (anchor (here refl) by _ _ _) = ⊥-elim (other by)
    stays-clean part sub honest (writes rest) a (anchor (there i) by stays informed clean) = λ
      { (here refl) → ⊥-elim ∘ stays
      ; (there j) → stays-clean part sub honest rest (reachable-tail a) (anchor i by stays informed clean) j }
    stays-clean {A = m ∷ A} part sub honest (takes _ rule rest) a@(reachable (t ∷ c) _)
      (anchor (there i) by stays informed clean) = λ { (here refl) → taken ; (there j) → before j }
      where
      before : Clean A
      before = stays-clean part sub honest rest (reachable-tail a) (anchor i by stays informed clean)
      heard : Informed A
      heard gone = member⇒upTo⊆ c i (informed gone)

      taken : Gone (author m) → m ∈ H
      taken gone = decidable-stable (m ∈? H) λ late →
        case rule (_ , heard gone , proj₁ (proj₂ (sealed gone))) of λ
          { (inj₁ none) → none i by
          ; (inj₂ (w , p , seen , can)) → late (honest p
              (voucher-anchored (reachable-tail a) before heard (sub p)
                (λ j → late (member⇒past⊆ (causal h) j seen)) (λ j → fresh t (member⇒past⊆ c j seen)) gone can)
              (there seen) gone) }

    honest : ∀ part → sent part ⊆ sent e → Lawful part → Honest part
    honest (deliver part _ _ _ _) = honest part
    honest (send part _) sub (_ , _ , rest) (there p) = honest part (sub ∘ there) rest p
    honest (send part _) sub (_ , heeds , rest) (here refl) =
      stays-clean part (sub ∘ there) (honest part (sub ∘ there) rest) (writes heeds)
        (upTo-reachable e (sub (here refl)))

  sealed⇒no-more : z ∈ A → ¬ Gone (author z) → NoMoreOf Gone H (upTo z) →
    (∀ {x} → x ∈ H → author x ≡ author z → x ∈ A) →
    Reachable e A → Heeds e (author z) A → NoMoreOf Gone H A
  sealed⇒no-more {z} i stays clean own a heeds =
    stays-clean e (λ p → p) (honest e (λ p → p) lawful) heeds a (case z ∈? H of λ
      { (yes j) → anchored-inside j stays own
      ; (no outside) → anchored-outside (genuine a i) outside clean i })
